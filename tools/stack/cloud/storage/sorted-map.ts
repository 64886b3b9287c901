const MAX_PAGE = 1024;
const NON_ASCII = /[\u0080-\uffff]/;

/** One character per UTF-8 byte, so that `<` gives OSS's order, which UTF-16 does not beyond U+D7FF. */
export function byteOrder(key: string): string {
  return NON_ASCII.test(key) ? Buffer.from(key).toString('latin1') : key;
}

interface Page<Value> {
  keys: string[];
  values: Value[];
}

/** The first index in 0..length for which `isBefore` is false. */
function partitionPoint(length: number, isBefore: (index: number) => boolean): number {
  let low = 0;
  let high = length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** A map in key order. It is kept in pages so that an insertion moves a thousand entries, not a million. */
export class SortedMap<Value> {
  readonly #pages: Page<Value>[] = [{ keys: [], values: [] }];

  get(key: string): Value | undefined {
    const { page, index } = this.#locate(key);
    return page.keys[index] === key ? page.values[index] : undefined;
  }

  set(key: string, value: Value): void {
    const { page, pageIndex, index } = this.#locate(key);
    if (page.keys[index] === key) {
      page.values[index] = value;
      return;
    }
    page.keys.splice(index, 0, key);
    page.values.splice(index, 0, value);
    if (page.keys.length > MAX_PAGE) {
      const upperHalf = { keys: page.keys.splice(MAX_PAGE / 2), values: page.values.splice(MAX_PAGE / 2) };
      this.#pages.splice(pageIndex + 1, 0, upperHalf);
    }
  }

  delete(key: string): void {
    const { page, pageIndex, index } = this.#locate(key);
    if (page.keys[index] !== key) return;
    page.keys.splice(index, 1);
    page.values.splice(index, 1);
    if (page.keys.length === 0 && this.#pages.length > 1) this.#pages.splice(pageIndex, 1);
  }

  /** The entries from `start` on, inclusive. The map must not change meanwhile. */
  *from(start: string): Generator<[string, Value]> {
    let { pageIndex, index } = this.#locate(start);
    for (let page = this.#pages[pageIndex]; page; page = this.#pages[++pageIndex], index = 0) {
      for (; index < page.keys.length; index++)
        yield [page.keys[index] as string, page.values[index] as Value];
    }
  }

  #locate(key: string) {
    const pages = this.#pages;
    const pageIndex = partitionPoint(pages.length - 1, (i) => (pages[i + 1]?.keys[0] as string) <= key);
    const page = pages[pageIndex] as Page<Value>;
    return {
      page,
      pageIndex,
      index: partitionPoint(page.keys.length, (i) => (page.keys[i] as string) < key),
    };
  }
}
