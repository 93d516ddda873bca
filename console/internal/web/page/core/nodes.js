// Which of a cluster's nodes the page calls. The server fills in their origins.

const origins = /** @type {string[]} */ ([]);

const bases = ['', ...origins.filter((origin) => origin !== location.origin).map((origin) => `${origin}/`)];
let present = 0;

export const nodeCount = bases.length;

/** The start of a request's address, which is empty for the node that served the page. */
export const nodeBase = () => bases[present];

/** Several requests can fail at one node, and that is one move. @param {string} failed */
export function leaveNode(failed) {
  if (failed === nodeBase()) present = (present + 1) % bases.length;
}
