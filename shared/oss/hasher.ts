import { createHash } from 'node:crypto';
import { Worker } from 'node:worker_threads';

/** An MD5 in progress. Each call must have settled before the next. */
export interface Hasher {
  /** Settles once the previous call's bytes are hashed. These must stay untouched until the next call settles. */
  update(bytes: Uint8Array): Promise<unknown>;
  hex(): Promise<string>;
  close(): void;
}

export function hashHere(): Hasher {
  const hash = createHash('md5');
  return { update: async (bytes) => hash.update(bytes), hex: async () => hash.digest('hex'), close() {} };
}

/** It answers as it takes up bytes, not after, so the next are already queued when it is through. */
const THREAD = `
const { parentPort } = require('node:worker_threads');
const hash = require('node:crypto').createHash('md5');
parentPort.on('message', (bytes) => {
  parentPort.postMessage(bytes ? '' : hash.digest('hex'));
  if (bytes) hash.update(bytes);
});`;

/** Leaves this thread free to keep the network busy. Bytes in a SharedArrayBuffer are not copied. */
export function hashInThread(): Hasher {
  const worker = new Worker(THREAD, { eval: true, execArgv: [] });
  let failure: Error | undefined;
  let waiting: { resolve(hex: string): void; reject(error: Error): void } | undefined;
  worker.on('message', (hex: string) => waiting?.resolve(hex));
  worker.on('error', (error) => {
    failure = error;
    waiting?.reject(error);
  });
  const ask = (bytes: Uint8Array | null) =>
    new Promise<string>((resolve, reject) => {
      if (failure) throw failure;
      waiting = { resolve, reject };
      worker.postMessage(bytes);
    });
  return { update: ask, hex: () => ask(null), close: () => void worker.terminate() };
}
