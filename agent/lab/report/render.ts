import { createHash } from 'node:crypto';
import type { Settings } from '../scenario/settings.js';
import { labelOf } from '../sweep/plan.js';
import { bundlePage } from './bundle-page.js';
import type { ReportRun } from './recording.js';

export type { ReportRun } from './recording.js';

/** A sweep's run is labelled by its settings, or different values would be averaged together. */
type GivenRun = ReportRun & { readonly settings?: Settings };

/** One HTML file that holds everything, and that the browser forbids to use the network. */
export function renderReport(title: string, runs: readonly GivenRun[]): string {
  const { script, style } = bundlePage();
  const scriptHash = createHash('sha256').update(script).digest('base64');
  const policy = `default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'`;
  // With no `<` in it, no text can end the element that holds the data.
  const data = JSON.stringify(runs.map(labelled)).replaceAll('<', '\\u003c');
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeText(title)}</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<header><p class="brand">Forehop simulation</p><h1>${escapeText(title)}</h1></header>
<noscript>This report needs JavaScript.</noscript>
<script type="application/json" id="runs">${data}</script>
<script>${script}</script>
</body>
</html>
`;
}

function labelled({ result, label, settings = {}, recording }: GivenRun): ReportRun {
  return { result, label: label ?? (labelOf(settings) || undefined), recording };
}

function escapeText(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
}
