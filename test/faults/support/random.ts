import { createHash } from 'node:crypto';

/** The same numbers for the same labels, so that each operation's choices do not depend on the others' timing. */
export function seeded(...labels) {
  let drawn = 0;
  const next = () => createHash('md5').update(`${labels} ${drawn++}`).digest().readUInt32BE() / 2 ** 32;
  const between = (least, most) => least + Math.floor(next() * (most - least + 1));
  return {
    between,
    chance: (probability) => next() < probability,
    pick: (items) => items[between(0, items.length - 1)],
    /** Deals each name as often as its weight in every `total` draws, so that the rare ones come too. */
    deck(weights, total = 0) {
      const names = Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name));
      let cards = [];
      return () => {
        if (cards.length === 0)
          cards = Array.from({ length: Math.max(total, names.length) }, (_, i) => names[i]);
        return cards.splice(between(0, cards.length - 1), 1)[0];
      };
    },
  };
}
