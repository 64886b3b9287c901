import type { Readable } from 'node:stream';

/** Hands over each chunk. If `take` throws, the stream stays open, so that the refusal can still be sent. */
export async function consume(stream: Readable, take: (chunk: Buffer) => void): Promise<void> {
  for await (const chunk of stream.iterator({ destroyOnReturn: false })) take(chunk);
}

export async function readSmallBody(stream: Readable, limit: number, tooLarge: () => Error): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  await consume(stream, (chunk) => {
    size += chunk.length;
    if (size > limit) throw tooLarge();
    chunks.push(chunk);
  });
  return Buffer.concat(chunks);
}
