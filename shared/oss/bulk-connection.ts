import type { IncomingMessage } from 'node:http';
import { connect as connectPlain, isIP, type OnReadOpts, type Socket } from 'node:net';
import { Duplex, finished } from 'node:stream';
import { connect as connectTls } from 'node:tls';

const SCRATCH_BYTES = 16 * 1024;

/** The part of a body that is yet to come. */
interface Rest {
  space: Buffer;
  /** Counts this many bytes at the start of `space` as received. */
  advance(count: number): void;
}

function connect({ protocol, hostname, port }: URL, onread: OnReadOpts): Socket {
  const host = hostname.replace(/^\[|\]$/g, '');
  const options = { host, onread, noDelay: true };
  if (protocol === 'http:') return connectPlain({ ...options, port: Number(port || 80) });
  return connectTls({ ...options, port: Number(port || 443), servername: isIP(host) ? undefined : host });
}

/**
 * A kept-alive connection for one large reply after another. node:http allocates two buffers for each
 * chunk of a body, which costs over half as much as hashing it. So here it sees an exchange only up to the
 * start of the body, through a stand-in for the socket, and the rest is read straight to where it belongs.
 */
export class BulkConnection {
  #socket: Socket | undefined;
  /** Set from the start of an exchange until its body has been received. */
  #standIn: Duplex | undefined;
  /** Set while node:http is bypassed. */
  #rest: Rest | undefined;

  /** What node:http is to take for the socket of the next exchange. */
  open(origin: URL): Duplex {
    // Part of an unfinished reply may still be on its way.
    if (this.#standIn || !this.#socket?.writable) this.close();
    this.#socket ??= this.#connect(origin);
    const socket = this.#socket;
    const standIn = new Duplex({
      read() {},
      write: (chunk, _, done) => socket.write(chunk, () => done()),
      // When an exchange is abandoned, no late byte of it may land in the caller's memory.
      destroy: (error, done) => {
        if (this.#standIn === standIn) this.close();
        done(error);
      },
    });
    this.#standIn = standIn;
    return standIn;
  }

  /** Writes the reply's body to `target`, as far as it fits. `onBytes` hears how many more are there. */
  receive(response: IncomingMessage, target: Buffer, onBytes: (count: number) => void): Promise<void> {
    const standIn = this.#standIn;
    // Any other reply, such as a chunked one, is left to node:http, and ends the connection.
    const isExact = response.headers['content-length'] === String(target.length);
    return new Promise((resolve, reject) => {
      const rest: Rest = {
        space: target,
        advance: (count) => {
          rest.space = rest.space.subarray(count);
          onBytes(count);
          if (!isExact || rest.space.length > 0) return;
          resolve();
          this.#endExchange();
        },
      };
      response.on('data', (chunk: Buffer) => {
        if (this.#standIn !== standIn) return;
        rest.advance(chunk.copy(rest.space));
        const hasCaughtUp = standIn?.readableLength === 0 && response.readableLength === 0;
        if (isExact && hasCaughtUp && rest.space.length > 0) this.#rest = rest;
      });
      finished(response, (error) => (error ? reject(error) : resolve()));
    });
  }

  close(): void {
    this.#socket?.destroy();
    this.#socket = undefined;
    this.#endExchange();
  }

  #endExchange(): void {
    const standIn = this.#standIn;
    this.#standIn = undefined;
    this.#rest = undefined;
    standIn?.destroy();
  }

  #connect(origin: URL): Socket {
    const scratch = Buffer.allocUnsafeSlow(SCRATCH_BYTES);
    const socket = connect(origin, {
      // Node asks for the next buffer after each read, so the first read of a bypass still goes to scratch.
      buffer: () => this.#rest?.space ?? scratch,
      callback: (length, buffer) => {
        if (socket !== this.#socket) return false;
        if (buffer === scratch) this.#deliver(scratch.subarray(0, length));
        else this.#rest?.advance(length);
        return true;
      },
    });
    socket.on('error', (error) => socket === this.#socket && this.#standIn?.destroy(error));
    socket.on('close', () => socket === this.#socket && this.#standIn?.push(null));
    return socket;
  }

  #deliver(bytes: Buffer): void {
    if (this.#rest) this.#rest.advance(bytes.copy(this.#rest.space));
    else if (this.#standIn) this.#standIn.push(Buffer.from(bytes));
    else this.close();
  }
}
