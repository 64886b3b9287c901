interface Paged {
  cursor?: string | null;
}

export async function* everyPage<Query extends Paged, Page extends Paged>(
  query: Query,
  load: (query: Query) => Promise<Page>,
): AsyncIterable<Page> {
  let { cursor } = query;
  do {
    const page = await load({ ...query, cursor });
    yield page;
    cursor = page.cursor;
  } while (cursor);
}

export async function* everyItem<Query extends Paged, Page extends Paged, Item>(
  query: Query,
  load: (query: Query) => Promise<Page>,
  itemsOf: (page: Page) => Item[],
): AsyncIterable<Item> {
  for await (const page of everyPage(query, load)) yield* itemsOf(page);
}
