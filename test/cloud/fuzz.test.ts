import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compilePolicy, compileTrustPolicy, PolicyError } from '../../tools/stack/cloud/ram/policy.js';
import { allow, BUCKET, md5, openCloud, policyOf, send } from './support.js';

const runs = (numRuns) => ({ seed: 7, numRuns: numRuns * Number(process.env.OSSLINK_FUZZ_FACTOR ?? 1) });
const words = (text) => fc.constantFrom(...text.split(/\s+/));
const usual =
  words(`0 1 2 -1 1e9 99999999999999999999 true yes url null a / * % REPLACE AES256 public-read standard
  bytes=0-0 bytes=-0 bytes=5- /files/a /files/log /files/%E0 /files/a?versionId=null __proto__ OSS OSS4-HMAC-SHA256`);
const text = fc.oneof(usual, usual, fc.string({ unit: 'binary', maxLength: 8 }));
const headerValue = fc.oneof(usual, usual, fc.stringMatching(/^[\x20-\x7e\x80-\xff]{0,12}$/));

/** The text with a few stretches cut out, repeated or replaced. */
function mutationsOf(original, insertions) {
  const edit = fc.tuple(
    fc.nat(original.length),
    fc.nat(12),
    fc.oneof(insertions, fc.string({ maxLength: 2 })),
  );
  return fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) =>
      edits.reduce((now, [at, size, added]) => now.slice(0, at) + added + now.slice(at + size), original),
    );
}

async function neverFails(requests, count, toRequest) {
  const outcomes = new Set();
  const property = fc.asyncProperty(requests, async (input) => {
    const reply = await toRequest(input);
    outcomes.add(reply.code ?? /"Code":"(.*?)"/.exec(reply.text)?.[1] ?? reply.status);
    expect(reply.status, reply.text).not.toBe(500);
  });
  await fc.assert(property, runs(count));
  return [...outcomes];
}

test('no mix of method, path, parameters and headers gives a 500', async () => {
  const { cloud, signerFor } = await openCloud({ acl: 'public-read-write' });
  cloud.store.put(BUCKET, 'a', 'hello');
  cloud.store.append(BUCKET, 'log', 'x');
  const parameter =
    words(`append position uploads uploadId partNumber versionId versions list-type prefix delimiter marker
    max-keys start-after continuation-token key-marker version-id-marker encoding-type delete objectMeta max-parts
    response-expires response-content-disposition x-oss-process x-oss-traffic-limit x-oss-ac-subnet-mask constructor`);
  const header = words(`range if-match if-modified-since content-md5 content-type content-disposition origin
    access-control-request-method x-oss-copy-source x-oss-metadata-directive x-oss-forbid-overwrite x-oss-object-acl
    x-oss-meta-a x-oss-range-behavior x-oss-complete-all x-oss-server-side-encryption x-oss-security-token`);
  const requests = fc.record({
    method: words('GET GET HEAD PUT POST DELETE OPTIONS PATCH'),
    key: fc.oneof(fc.constantFrom('', '', 'a', 'log'), text),
    query: fc.dictionary(parameter, text, { maxKeys: 2 }),
    headers: fc.dictionary(header, headerValue, { maxKeys: 2 }),
  });

  const outcomes = await neverFails(requests, 1200, (request) => {
    try {
      return send(signerFor().signRequest(request));
    } catch {
      // What the signer refuses goes unsigned, which this bucket allows.
      const path = `/${encodeURIComponent(request.key)}?${new URLSearchParams(request.query)}`;
      return send({ ...request, url: cloud.ossEndpoint, path });
    }
  });

  expect(outcomes).toEqual(
    expect.arrayContaining([200, 204, 'InvalidArgument', 'NotImplemented', 'NoSuchKey']),
  );
});

test.each(['v1', 'v2', 'v4'])('no damaged %s URL gives a 500', async (version) => {
  const { cloud, signerFor } = await openCloud();
  const { url } = signerFor(cloud.owner, version).presign({ method: 'GET', key: '报告', expiresIn: 600 });
  const paths = mutationsOf(url.slice(cloud.ossEndpoint.length + 1), words('% %00 %FF %ED%A0%80 & = ? # ÿ'));

  const outcomes = await neverFails(paths, 150, (path) =>
    send({ url, path: `/${path.replaceAll(' ', '+')}` }),
  );

  expect(outcomes).toEqual(expect.arrayContaining(['InvalidURI', 'SignatureDoesNotMatch']));
});

test('no damaged XML gives a 500', async () => {
  const { call, client } = await openCloud();
  const { uploadId } = await client().initMultipartUpload('a');
  const markup = words('< > </ /> <!-- <![CDATA[ <!DOCTYPE <? & &#xD800; &#x110000; &#0; " <a="');
  const remove = '<?xml version="1.0"?><Delete><Object><Key>a&amp;b</Key></Object></Delete>';
  const complete =
    '<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>"A"</ETag></Part></CompleteMultipartUpload>';
  const sendDelete = (body) =>
    call('POST', '', {
      query: { delete: '', 'encoding-type': 'url' },
      headers: { 'Content-MD5': md5(body) },
      body,
    });

  expect(await neverFails(mutationsOf(remove, markup), 300, sendDelete)).toContain('MalformedXML');
  expect(
    await neverFails(mutationsOf(complete, markup), 200, (body) =>
      call('POST', 'a', { query: { uploadId }, body }),
    ),
  ).toContain('InvalidPart');
  expect((await sendDelete('<Delete>'.repeat(200_000))).code).toBe('MalformedXML');
});

test('no damaged form gives a 500', async () => {
  const { cloud } = await openCloud({ acl: 'public-read-write' });
  const part = (name, value) => `--b\r\nContent-Disposition: form-data; name=${name}\r\n\r\n${value}\r\n`;
  const form = `${part('"key"', 'a')}${part('"x-oss-meta-a"', '1')}${part('"file"; filename="f"', 'hello')}--b--\r\n`;
  const breaks = fc.constantFrom(
    '\r\n',
    '\r\n--b',
    '\r\n--b--',
    '"',
    '\0',
    '\r\nContent-Type: a/b; charset=x\r\n',
    part('"file"; filename="g"', ''),
  );
  const headers = { 'content-type': 'multipart/form-data; boundary=b' };

  const outcomes = await neverFails(mutationsOf(form, breaks), 500, (body) =>
    send({ method: 'POST', url: `${cloud.ossEndpoint}/`, headers, body }),
  );

  expect(outcomes).toEqual(expect.arrayContaining([204, 'MalformedPOSTRequest']));
});

test('no damaged STS request gives a 500', async () => {
  const { cloud } = await openCloud();
  const original = `Action=AssumeRole&Version=2015-04-01&Format=JSON&AccessKeyId=${cloud.owner.accessKeyId}&Signature=x&SignatureNonce=1&SignatureMethod=HMAC-SHA1&SignatureVersion=1.0&RoleArn=a&Timestamp=${new Date().toISOString().slice(0, 19)}Z`;
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };

  const outcomes = await neverFails(
    mutationsOf(original, words('% %FF & = &SecurityToken=CAISAQ==& &__proto__=')),
    200,
    (body) => send({ method: 'POST', url: `${cloud.stsEndpoint}/`, headers, body }),
  );

  expect(outcomes).toContain('SignatureDoesNotMatch');
});

test('a damaged policy either compiles or is a PolicyError', () => {
  const original = JSON.stringify(
    policyOf(allow(['oss:Get*'], 'a/*', { Condition: { IpAddress: { 'acs:SourceIp': '10.0.0.0/8' } } })),
  );
  const property = fc.property(
    fc.oneof(mutationsOf(original, words('null [] {} " 1')), fc.jsonValue()),
    (document) => {
      for (const compile of [compilePolicy, compileTrustPolicy]) {
        let outcome;
        try {
          outcome = compile(document);
        } catch (error) {
          outcome = error;
        }
        expect(outcome instanceof PolicyError || outcome.length > 0).toBe(true);
      }
    },
  );
  fc.assert(property, runs(500));
});
