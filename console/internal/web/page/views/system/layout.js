// Where each element is drawn, in tenths of a rem.

export const NODE = { width: 140, height: 44 };
export const COLUMN = 155;
export const ROW = 90;
export const MAX_LEVEL = 15;

/** @param {pb.Element} element @returns {pb.Placement} */
export const placementOf = (element) => element.placement ?? { parentId: '', level: 0, x: 0, y: 0 };

/**
 * Gives those that nobody has placed a free spot on their level, near their parent.
 * @param {pb.Element[]} elements @returns {Map<string, pb.Placement>}
 */
export function layOut(elements) {
  const places = new Map(elements.map((element) => [element.id, { ...placementOf(element) }]));
  const levels = Array.from({ length: MAX_LEVEL + 1 }, (_, level) => [...places.values()].filter((place) => place.level === level));
  const middle = 1 + (COLUMN * (Math.min(levels[1].length, 7) - 1)) / 2;
  for (const level of levels) {
    const taken = level.filter(({ x, y }) => x !== 0 || y !== 0);
    const unplaced = level.filter((place) => !taken.includes(place));
    for (const place of unplaced) {
      const siblings = unplaced.filter((other) => other.parentId === place.parentId).length;
      place.x = Math.max(1, Math.round((places.get(place.parentId)?.x || middle) - (COLUMN * (siblings - 1)) / 2));
      while (taken.some((other) => Math.abs(other.x - place.x) < COLUMN)) place.x += COLUMN;
      taken.push(place);
    }
  }
  return places;
}
