import { createHash } from 'node:crypto';

/** A page's browser code and style sheet, each as one text. */
export interface PageCode {
  readonly script: string;
  readonly style: string;
}

export interface PageParts extends PageCode {
  readonly title: string;
  /** Markup, so any text in it must be escaped. */
  readonly body: string;
  /** Where it may load data and images from, in the words of a Content-Security-Policy. */
  readonly loadFrom?: string;
}

export interface WebPage {
  readonly html: string;
  /** Its Content-Security-Policy. */
  readonly policy: string;
}

/** One HTML file that holds everything, and in which the browser runs no script but ours. */
export function webPage({ title, body, script, style, loadFrom }: PageParts): WebPage {
  const policy = [
    "default-src 'none'",
    "base-uri 'none'",
    "form-action 'none'",
    `img-src data: ${loadFrom ?? ''}`.trim(),
    "style-src 'unsafe-inline'",
    `script-src 'sha256-${createHash('sha256').update(script).digest('base64')}'`,
    `connect-src ${loadFrom ?? "'none'"}`,
  ].join('; ');
  const html = `<!doctype html>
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
<noscript>This page needs JavaScript.</noscript>
${body}
<script>${script}</script>
</body>
</html>
`;
  return { html, policy };
}

export function escapeText(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
}
