import type { ServerResponse } from 'node:http';

export interface StreamedBody {
  size: number;
  /** Asking for the next chunk may overwrite the previous one. */
  chunks: AsyncIterable<Buffer>;
}

export interface Reply {
  status: number;
  headers?: Record<string, string | undefined>;
  body?: Buffer | StreamedBody;
}

/** Resolves when the socket is done with the chunk, or has closed. */
function write(response: ServerResponse, chunk: Buffer): Promise<void> {
  return new Promise((resolve) => {
    const done = () => {
      response.off('close', done);
      resolve();
    };
    response.on('close', done);
    response.write(chunk, done);
  });
}

interface Sending {
  /** Sends only half of the body. */
  cutShort: boolean;
  /** Gets the size of each chunk that is sent. */
  count(bytes: number): void;
  /** Called just before the last bytes go out, so before the client can act on the reply. */
  onComplete(): void;
}

export async function sendReply(
  response: ServerResponse,
  { status, headers = {}, body = Buffer.alloc(0) }: Reply,
  { cutShort, count, onComplete }: Sending,
): Promise<void> {
  const size = Buffer.isBuffer(body) ? body.length : body.size;
  const isHead = response.req.method === 'HEAD';
  if (cutShort && (isHead || size === 0)) {
    response.destroy();
    return;
  }

  const fields = Object.entries(headers).filter((field): field is [string, string] => field[1] !== undefined);
  // Last, because Node garbles a non-ASCII Content-Disposition that follows it.
  if (status !== 304) fields.push(['Content-Length', String(size)]);
  response.writeHead(status, fields.flat());
  if (isHead || size === 0) {
    onComplete();
    response.end();
    return;
  }
  if (Buffer.isBuffer(body) && !cutShort) {
    count(size);
    onComplete();
    response.end(body);
    return;
  }

  let allowance = cutShort ? Math.floor(size / 2) : size;
  for await (const chunk of Buffer.isBuffer(body) ? [body] : body.chunks) {
    if (response.destroyed) return;
    const piece = chunk.subarray(0, allowance);
    allowance -= piece.length;
    count(piece.length);
    if (!cutShort && allowance === 0 && piece.length > 0) onComplete();
    await write(response, piece);
    if (response.destroyed || (cutShort && allowance === 0)) break;
  }
  if (cutShort) response.destroy();
  else response.end();
}
