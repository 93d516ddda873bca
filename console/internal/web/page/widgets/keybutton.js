import { h } from '../core/dom.js';
import { burst, press, release, whyNotTalk } from '../desk/key.js';

/**
 * A button that talks for as long as it is held, by mouse, finger, Space or Enter.
 * @param {import('../desk/key.js').Destination} to @param {boolean} bargeIn @param {string} label @param {import('../core/dom.js').Child[]} children
 */
export function keyButton(to, bargeIn, label, ...children) {
  const obstacle = whyNotTalk(to);
  const own = burst?.bargeIn === bargeIn && JSON.stringify(burst.to) === JSON.stringify(to);
  const isKey = (/** @type {KeyboardEvent} */ event) => event.key === 'Enter' || event.key === ' ';
  return h('button.button.key', {
    class: { asking: own, talking: own && burst?.floors.length, 'barge-in': bargeIn },
    title: obstacle?.text ?? label,
    'aria-label': label,
    'aria-disabled': obstacle ? true : null,
    onpointerdown: (/** @type {PointerEvent} */ event) => {
      if (event.button !== 0) return;
      // Otherwise Space would later go to this button, and not to the selection.
      event.preventDefault();
      press(to, bargeIn);
      // The button itself may be gone by the time that it is let go.
      const held = new AbortController();
      const letGo = (/** @type {PointerEvent} */ { pointerId }) => pointerId === event.pointerId && (held.abort(), release());
      addEventListener('pointerup', letGo, { signal: held.signal });
      addEventListener('pointercancel', letGo, { signal: held.signal });
    },
    onkeydown: (/** @type {KeyboardEvent} */ event) => {
      if (!isKey(event)) return;
      event.preventDefault();
      if (!event.repeat) press(to, bargeIn);
    },
    oncontextmenu: (/** @type {Event} */ event) => event.preventDefault(),
  }, children);
}
