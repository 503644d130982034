import type { PageCode } from '../web-page.js';

export function pageCode(): PageCode;
