import { readFileSync, readSync, writeSync } from 'node:fs';
import * as v from 'valibot';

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

export function readVersionedJson<Content>(
  path: string,
  expected: number,
  schema: v.GenericSchema<unknown, Content>,
): Content {
  const text = readFileSync(path, 'utf8');
  let format: number;
  try {
    const content: unknown = JSON.parse(text);
    format = v.parse(v.object({ format: v.number() }), content).format;
    if (format === expected) return v.parse(schema, content);
  } catch {
    // The parsers' messages quote the file, which holds secrets.
    throw new Error(`${path} is damaged. Restore it, or use another folder.`);
  }
  throw new Error(
    `${path} has format ${format}, and this version reads format ${expected}. Upgrade osslink.`,
  );
}
