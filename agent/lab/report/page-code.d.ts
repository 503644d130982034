import type { PageCode } from '../../fleet/web-page.js';

export function pageCode(): PageCode;
