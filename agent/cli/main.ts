#!/usr/bin/env node
import { startSmall } from './v8-settings.js';

if (process.argv[2] === 'run') startSmall();
const { runCommandLine } = await import('./command-line.js');
await runCommandLine();
