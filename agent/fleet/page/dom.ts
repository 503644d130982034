// Builds elements. Strings only ever become text or attribute values, never markup.

type Attributes = Readonly<Record<string, string | number>>;
export type Child = Node | string;

export function setAttributes(element: Element, attributes: Attributes): void {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  setAttributes(element, attributes);
  element.append(...children);
  return element;
}

export function svg<Tag extends keyof SVGElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): SVGElementTagNameMap[Tag] {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  setAttributes(element, attributes);
  element.append(...children);
  return element;
}

export function button(label: string, face: Child, press: () => void): HTMLButtonElement {
  const element = html('button', { type: 'button', 'aria-label': label, title: label }, face);
  element.addEventListener('click', press);
  return element;
}

/** theme.css has this many colours for things that only need telling apart. */
const HUES = 8;

/** A style that gives an element and its children one of those colours, as `--hue`. */
export function hue(index: number): string {
  return `--hue: var(--hue-${index % HUES})`;
}
