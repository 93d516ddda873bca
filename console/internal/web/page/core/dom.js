// Describes elements with h(), and makes the document match with patch(). A string only ever becomes a text
// node or an attribute's value.

import { attempt } from './notices.js';

/**
 * Attributes, and also: `key`, which names an element among its siblings; `class`, with a flag for each class;
 * `style`, by CSS property; `.name` for a property; `onname` for a listener; and `ref`, which is called with
 * the element after each patch.
 * @typedef {{[name: string]: any}} Props
 * @typedef {{tag: string, props: Props, children: Child[]}} Description
 * @typedef {Description | string | number | boolean | null | undefined | Children} Child
 * @typedef {Child[]} Children
 * @typedef {{key: string, props: Props}} Mounted
 */

/** @type {WeakMap<Node, Mounted>} */
const mounted = new WeakMap();

/**
 * @param {string} tag with its fixed classes, as in 'div.card.wide'
 * @param {Props | null} [props]
 * @param {Child[]} children
 * @returns {Description}
 */
export const h = (tag, props, ...children) => ({ tag, props: props ?? {}, children });

/** @param {Element} parent @param {Child[]} children */
export function patch(parent, ...children) {
  /** @type {Map<string, Description | string>} */
  const wanted = new Map();
  gather(children, '', wanted);
  /** @type {Map<string, ChildNode>} */
  const kept = new Map();
  for (const node of [...parent.childNodes]) {
    const key = mounted.get(node)?.key ?? '';
    if (wanted.has(key)) kept.set(key, node);
    else node.remove();
  }
  let next = parent.firstChild;
  for (const [key, child] of wanted) {
    const node = kept.get(key) ?? create(parent, key, child);
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
    if (typeof child !== 'string') update(/** @type {HTMLElement} */ (node), child);
    else if (node.nodeValue !== child) node.nodeValue = child;
  }
}

/**
 * A child with no key goes by its place, in which one that is left out still counts.
 * @param {Child[]} children @param {string} path @param {Map<string, Description | string>} into
 */
function gather(children, path, into) {
  children.forEach((child, i) => {
    if (Array.isArray(child)) gather(child, `${path}${i}/`, into);
    else if (typeof child === 'number' || (typeof child === 'string' && child)) into.set(`${path}${i}`, String(child));
    else if (child && typeof child === 'object') into.set(`${path}${child.props.key ?? i} ${child.tag}`, child);
  });
}

/** @param {Element} parent @param {string} key @param {Description | string} child @returns {ChildNode} */
function create(parent, key, child) {
  if (typeof child === 'string') {
    const text = document.createTextNode(child);
    mounted.set(text, { key, props: {} });
    return text;
  }
  const [name, ...classes] = child.tag.split('.');
  const element = document.createElementNS(name === 'svg' ? 'http://www.w3.org/2000/svg' : parent.namespaceURI, name);
  element.classList.add(...classes);
  mounted.set(element, { key, props: {} });
  return element;
}

/** @param {HTMLElement} element @param {Description} description */
function update(element, { props, children }) {
  const state = /** @type {Mounted} */ (mounted.get(element));
  const old = state.props;
  state.props = props;
  patch(element, children);
  for (const name of Object.keys({ ...old, ...props })) {
    const value = props[name];
    if (name === 'class') {
      for (const flag in { ...old.class, ...value }) element.classList.toggle(flag, Boolean(value?.[flag]));
    } else if (name === 'style') {
      for (const part in { ...old.style, ...value }) if (value?.[part] !== old.style?.[part]) element.style.setProperty(part, value?.[part] ?? null);
    } else if (name.startsWith('.')) {
      if (String(Reflect.get(element, name.slice(1))) !== String(value)) Reflect.set(element, name.slice(1), value);
    } else if (name.startsWith('on')) {
      if (!(name in old)) element.addEventListener(name.slice(2), handle);
    } else if (value !== old[name] && name !== 'key' && name !== 'ref') {
      setAttribute(element, name, value);
    }
  }
  props.ref?.(element, !old.ref);
}

/** @param {Element} element @param {string} name @param {unknown} value */
function setAttribute(element, name, value) {
  const spelt = name.startsWith('aria-');
  if (value === undefined || value === null || (value === false && !spelt)) element.removeAttribute(name);
  else element.setAttribute(name, value === true && !spelt ? '' : String(value));
}

/**
 * Runs a listener, shows its error and redraws. A second click does nothing until the first has had its answer.
 * @param {Event} event
 */
async function handle(event) {
  const element = /** @type {Element} */ (event.currentTarget);
  const once = event.type === 'click' || event.type === 'submit';
  if (event.type === 'submit') event.preventDefault();
  if (once && element.ariaBusy) return;
  if (once) element.ariaBusy = 'true';
  await attempt(() => mounted.get(element)?.props[`on${event.type}`]?.(event));
  if (once) element.ariaBusy = null;
}

/** @param {Event} event */
export const valueOf = (event) => /** @type {HTMLInputElement} */ (event.target).value;

/** @param {string} id */
export const audioElement = (id) => /** @type {HTMLAudioElement} */ (document.getElementById(id));
