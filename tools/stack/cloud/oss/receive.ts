import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { ossError } from '../errors.js';
import { consume, readSmallBody } from '../http/body.js';
import { MAX_BODY_SIZE, tooLarge } from '../storage/objects.js';
import type { Received, Spool } from '../storage/spool.js';
import { base64Md5, type Call } from './call.js';

const MAX_XML_SIZE = 2 * 1024 * 1024;

export function checkDigest(declared: string | undefined, md5: string): void {
  if (declared === undefined || declared === base64Md5(md5)) return;
  throw ossError('InvalidDigest', 'The Content-MD5 you specified was invalid.');
}

/** A spool that lasts as long as the request. */
export function spoolFor(call: Call): Spool {
  const spool = call.objects.spool();
  call.cleanUps.push(() => spool.discard());
  return spool;
}

export async function fillSpool(spool: Spool, stream: Readable, limit = MAX_BODY_SIZE): Promise<Received> {
  await consume(stream, (chunk) => {
    if (spool.size + chunk.length > limit) throw tooLarge(spool.size + chunk.length, limit);
    spool.write(chunk);
  });
  return spool.finish();
}

export function checkDeclaredLength({ headers }: Call): void {
  const length = headers['content-length'];
  if (length === undefined && headers['transfer-encoding'] === undefined) {
    throw ossError('MissingContentLength', 'You must provide the Content-Length HTTP header.');
  }
  if (Number(length) > MAX_BODY_SIZE) throw tooLarge(Number(length), MAX_BODY_SIZE);
}

export async function receiveContent(call: Call, spool = spoolFor(call)): Promise<Received> {
  checkDeclaredLength(call);
  const content = await fillSpool(spool, call.body);
  checkDigest(call.headers['content-md5'], content.md5);
  return content;
}

export async function receiveXml(call: Call): Promise<Buffer> {
  const overLimit = () => ossError('MalformedXML', `The XML you provided is over ${MAX_XML_SIZE} bytes.`);
  const body = await readSmallBody(call.body, MAX_XML_SIZE, overLimit);
  checkDigest(call.headers['content-md5'], createHash('md5').update(body).digest('hex'));
  return body;
}
