import morphdom from 'morphdom';
import { html } from '../common/dom.js';
import type { Child } from '../common/dom.js';

/** The element that each slot stands for. */
const guests = new WeakMap<Node, HTMLElement>();

/** Stands for an element that draws itself, and that `patch` must therefore put in whole. */
export function slotFor(guest: HTMLElement): HTMLElement {
  const slot = html('div', { 'data-key': 'slot' });
  guests.set(slot, guest);
  return slot;
}

/**
 * Changes an element's children to look like these, keeping those it can, with their focus and
 * scroll. A `data-key` names an element that may move. Listeners are not carried over, so a button
 * says what it does in `data-action`.
 */
export function patch(element: HTMLElement, ...children: Child[]): void {
  const focused = document.activeElement;
  morphdom(element, html('div', {}, ...children), {
    childrenOnly: true,
    getNodeKey: (node) => (node instanceof HTMLElement ? node.dataset.key : undefined),
    onBeforeElUpdated: (from, to) => !guests.has(to) && !from.isEqualNode(to),
    onNodeAdded: (node) => {
      const guest = guests.get(node);
      if (guest) node.appendChild(guest);
    },
  });
  if (focused instanceof HTMLElement && focused !== document.activeElement)
    focused.focus({ preventScroll: true });
}

export function actionButton(
  action: string,
  value: string | number,
  attributes: Readonly<Record<string, string>>,
  ...face: Child[]
): HTMLElement {
  const data = { 'data-action': action, 'data-value': value };
  return html('button', { type: 'button', ...data, ...attributes }, ...face);
}

export function onAction(within: HTMLElement, action: string, act: (value: string) => void): void {
  within.addEventListener('click', ({ target }) => {
    const button = (target as Element).closest<HTMLElement>(`[data-action="${action}"]`);
    if (button) act(button.dataset.value ?? '');
  });
}
