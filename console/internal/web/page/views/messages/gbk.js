// Lines carry text as GBK, in parts of 140 bytes.

export const PART_BYTES = 140;

/** @type {Set<string> | undefined} */
let wide;

/** A browser can decode GBK but not encode it, so this decodes every pair of bytes. */
function wideCharacters() {
  const pairs = [];
  for (let lead = 0x81; lead <= 0xfe; lead++) {
    for (let trail = 0x40; trail <= 0xfe; trail++) if (trail !== 0x7f) pairs.push(lead, trail);
  }
  return new Set(new TextDecoder('gbk').decode(Uint8Array.from(pairs)));
}

/** Gives the number of parts, the bytes left in the last, and the first character that cannot be sent. @param {string} text */
export function measure(text) {
  let [parts, left, foreign] = [1, PART_BYTES, ''];
  for (const character of text) {
    const size = character < '\x80' ? 1 : 2;
    if (size === 2 && !(wide ??= wideCharacters()).has(character)) foreign ||= character;
    if (size > left) [parts, left] = [parts + 1, PART_BYTES];
    left -= size;
  }
  return { parts, left, foreign };
}
