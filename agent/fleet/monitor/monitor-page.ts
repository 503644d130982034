import { pageCode } from '../page-code.js';
import { webPage } from '../web-page.js';
import type { WebPage } from '../web-page.js';

/** The page holds no data, so it is the same for every fleet and for the demo. */
export function monitorPage(tileServer = ''): WebPage {
  const { html, policy } = webPage({
    ...pageCode('monitor'),
    title: 'Forehop',
    body: '',
    loadFrom: `'self' ${tileServer}`.trim(),
  });
  // Browsers take this rule only from a header.
  return { html, policy: `${policy}; frame-ancestors 'none'` };
}
