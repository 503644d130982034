import { distance } from './geometry.js';
import type { Point } from './snapshot.js';

/** A press that moves less than this is a click. */
const CLICK_PX = 5;

/** Places are in pixels from the picture's top left corner. */
export interface DragTarget {
  /** The node that a drag from here would move. */
  movableAt(place: Point): number | undefined;
  /** Without a place, the drag is over. */
  drag(id: number, place?: Point): void;
  drop(id: number, place: Point): void;
  click(place: Point): void;
}

export function placeIn(picture: Element, { clientX, clientY }: MouseEvent): Point {
  const { left, top } = picture.getBoundingClientRect();
  return { x: clientX - left, y: clientY - top };
}

/** Takes each press on a movable node for itself, so that neither the map nor the page moves. */
export function dragNodes(picture: SVGElement, target: DragTarget): void {
  let press: { id: number; pointerId: number; start: Point; last?: Point } | undefined;
  let wasOurs = false;
  picture.addEventListener('pointerdown', (event) => {
    const start = placeIn(picture, event);
    const id = event.button === 0 && event.isPrimary ? target.movableAt(start) : undefined;
    wasOurs = id !== undefined;
    if (id === undefined) return;
    press = { id, pointerId: event.pointerId, start };
    picture.setPointerCapture(event.pointerId);
  });
  const claim = (event: Event): void => {
    if (!wasOurs) return;
    event.stopPropagation();
    if (event.cancelable) event.preventDefault();
  };
  for (const type of ['pointerdown', 'mousedown', 'touchstart', 'click'])
    picture.addEventListener(type, claim, { passive: false });
  picture.addEventListener('pointermove', (event) => {
    const place = placeIn(picture, event);
    if (press?.pointerId !== event.pointerId) return;
    if (press.last || distance(press.start, place) > CLICK_PX)
      target.drag(press.id, (press.last = place));
  });
  const release = (event: PointerEvent): void => {
    if (press?.pointerId !== event.pointerId) return;
    const { id, start, last } = press;
    press = undefined;
    target.drag(id);
    if (event.type === 'pointercancel') return;
    if (last) target.drop(id, last);
    else target.click(start);
  };
  picture.addEventListener('pointerup', release);
  picture.addEventListener('pointercancel', release);
}
