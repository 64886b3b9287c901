import { readSync, writeSync } from 'node:fs';

export function writeFully(fd: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length; ) {
    done += writeSync(fd, bytes, done, bytes.length - done, position + done);
  }
}

export function readFully(fd: number, position: number, size: number): Buffer {
  const bytes = Buffer.allocUnsafe(size);
  for (let done = 0; done < size; ) {
    const count = readSync(fd, bytes, done, size - done, position + done);
    if (count === 0) throw new Error('A file in the data folder is shorter than the journal says.');
    done += count;
  }
  return bytes;
}
