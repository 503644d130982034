/** The report's browser code and style sheet, each as one text. */
export function bundlePage(): { readonly script: string; readonly style: string };
