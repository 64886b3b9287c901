import type { ListOptions, OssBucket } from '../cloud/oss/bucket.js';

export const LARGEST_PAGE = 1000;

interface PageSizes {
  first: number;
  /** Each page is this many times as large as the one before. */
  factor: number;
  /** How many more objects the caller can use. */
  wanted?: () => number;
}

/** OSS counts every listed object as a request, so a listing starts small and grows while the caller reads on. */
export async function* growingPages(
  bucket: OssBucket,
  range: Pick<ListOptions, 'prefix' | 'startAfter'>,
  { first, factor, wanted = () => LARGEST_PAGE }: PageSizes,
) {
  let continuation: string | undefined;
  for (let size = first; wanted() > 0; size *= factor) {
    const page = await bucket.list({ ...range, limit: Math.min(size, wanted(), LARGEST_PAGE), continuation });
    yield page;
    continuation = page.continuation;
    if (!continuation) return;
  }
}
