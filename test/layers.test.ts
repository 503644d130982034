import { ESLint } from 'eslint';
import { describe, expect, it } from 'vitest';

const eslint = new ESLint();

async function complaints(folder, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath: `${folder}/example.ts` });
  return messages.filter(({ ruleId }) => ruleId?.startsWith('no-restricted')).length;
}

describe('the linter', () => {
  it.each([
    ['hal', "import '../codecs/bytes.js';"],
    ['codecs', "import 'node:fs';"],
    ['radios', "import '../agent/protocol/engine.js';"],
    ['sim-hal', "import '../radios/system.js';"],
    ['agent/protocol/link', "import type { Log } from '../../daemon/log.js';"],
    ['agent/protocol/link', "import type { Neighbor } from '../neighbors/neighbor.js';"],
    ['agent/protocol/security', "import '../link/link.js';"],
    ['agent/protocol/neighbors', "import type { Engine } from '../engine.js';"],
    ['agent/protocol', "import 'node:crypto';"],
    ['agent/protocol', 'Date.now();'],
    ['agent/protocol', 'Math.random();'],
    ['agent/protocol', 'setTimeout(() => 0);'],
    ['agent/protocol', 'export async function later(): void {}'],
    ['agent/fleet', "import '../index.js';"],
    ['agent/daemon', "await import('../../sim-hal/channel.js');"],
    ['agent/lab', "import '../cli/output.js';"],
  ])('keeps %s from this: %s', async (folder, code) => {
    expect(await complaints(folder, code)).toBeGreaterThan(0);
  });

  it('lets a folder import what is below it', async () => {
    expect(await complaints('agent/daemon', "import '../../radios/system.js';")).toBe(0);
  });
});
