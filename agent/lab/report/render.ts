import { pageCode } from '../../fleet/page-code.js';
import { escapeText, webPage } from '../../fleet/web-page.js';
import { labelOf } from '../scenario/settings.js';
import type { Settings } from '../scenario/settings.js';
import type { ReportRun } from './recording.js';

export type { ReportRun } from './recording.js';

/** A sweep's run is labelled by its settings, or different values would be averaged together. */
type GivenRun = ReportRun & { readonly settings?: Settings };

/** One HTML file that holds everything, and that the browser forbids to use the network. */
export function renderReport(title: string, runs: readonly GivenRun[]): string {
  // With no `<` in it, no text can end the element that holds the data.
  const data = JSON.stringify(runs.map(labelled)).replaceAll('<', '\\u003c');
  const body = `<header><p class="brand">Forehop simulation</p><h1>${escapeText(title)}</h1></header>
<script type="application/json" id="runs">${data}</script>`;
  return webPage({ ...pageCode('report'), title, body }).html;
}

function labelled({ result, label, settings = {}, recording }: GivenRun): ReportRun {
  return { result, label: label ?? (labelOf(settings) || undefined), recording };
}
