import { describe, expect, it } from 'vitest';
import { DAY, HOUR } from '../support/flows.js';
import { callAs, everyReply, uploadFile, useAudit } from './support.js';

const MD5 = '5d41402abc4b2a76b9719d911017c592';

/** What becomes of a URL on its way to an operator. */
function mangled(url) {
  const [address, query] = url.split('?');
  const parameters = query.split('&');
  return [
    url,
    `${address}?${parameters.toReversed().join('&')}`,
    `${address}?${new URLSearchParams(query)}`,
    url.replace(/%[0-9A-F]{2}/g, (code) => code.toLowerCase()),
    decodeURIComponent(url),
    url.replaceAll('%', '%25'),
    ` <${url.replaceAll('&', '&amp;')}>\r\n`,
    url.replace(/.{72}/g, '$&\n  '),
    `See [the file](${url}), thanks`,
    `"${url.replaceAll('&', '\\u0026').replaceAll('/', '\\/')}"`,
    url.replace(/[?&=]/g, '\\$&'),
    `https://scanner.example/?url=${encodeURIComponent(url)}&data=1`,
    `${url}&utm_source=mail#page=2`,
    `/x?${parameters.filter((parameter) => /signature=/i.test(parameter))}`,
  ];
}

describe.each(['v4', 'v2', 'v1'])('tracing %s', (SIGNATURE_VERSION) => {
  const audit = useAudit({ env: { SIGNATURE_VERSION } });
  const as = (...request) => callAs(audit.stack, 'alice', ...request);
  const actionsOf = async (url) => (await audit.trace(url)).records.map(({ action }) => action);

  it('leads from a URL, however it was pasted, to its record, and keeps no copy of it', async () => {
    const { file, upload } = await uploadFile(audit.stack, 'alice', 'c++ 报告.pdf');
    const { url } = await as('POST', '/downloads', { fileId: file.id });
    const [record] = await audit.all({ action: 'download.signed' });

    for (const pasted of mangled(url))
      expect(await audit.trace(pasted), pasted).toEqual({ records: [record], cursor: null });
    audit.stack.clock.advance(40 * DAY);
    await audit.seal();
    expect((await audit.trace(url)).records).toEqual([record]);
    expect(await actionsOf(upload.url)).toEqual(['upload.signed']);

    expect((await audit.call('POST', '/audit/trace', { url, link: url })).status).toBe(400);
    const kept = JSON.stringify([audit.stack.logs, await audit.all()]);
    const signature = /signature=([^&]+)/i.exec(url)[1];
    expect(kept).not.toContain(signature);
    expect(kept).not.toContain(decodeURIComponent(signature));
  });

  it('tells apart the URLs of a batch, of parts and of a form', async () => {
    const { file } = await uploadFile(audit.stack, 'alice');
    const batch = await as('POST', '/downloads/batch', {
      items: [60, 120, 180].map((expiresIn) => ({ fileId: file.id, expiresIn })),
    });
    const large = await as('POST', '/uploads', {
      name: 'b',
      size: 300_000,
      mode: 'multipart',
      partSize: 102_400,
    });
    const { parts } = await as('POST', `/uploads/${large.file.id}/parts`, {
      parts: [{ number: 1 }, { number: 2 }],
    });
    const form = await as('POST', '/uploads', { name: 'c', size: 5, md5: MD5, mode: 'form' });

    for (const { url, expiresAt } of batch.items)
      expect((await audit.trace(url)).records).toMatchObject([{ expiresAt }]);
    expect((await audit.trace(parts[1].url)).records).toMatchObject([{ fileId: large.file.id }]);
    const posted = String(new URLSearchParams(form.upload.fields));
    expect((await audit.trace(posted)).records).toMatchObject([{ fileId: form.file.id }]);
  });

  it('finds each time that a stable URL was given, hours after its date', async () => {
    const { clock } = audit.stack;
    const { file } = await uploadFile(audit.stack, 'alice');
    clock.advance(3 * HOUR - (clock.now() % (3 * HOUR)) + DAY);
    const request = { fileId: file.id, stableFor: 10_800, expiresIn: 60 };
    const first = await as('POST', '/downloads', request);
    clock.advance(2.9 * HOUR);

    expect((await as('POST', '/downloads', request)).url).toBe(first.url);
    expect(await actionsOf(first.url)).toEqual(['download.signed', 'download.signed']);
  });

  it('finds everyone who was shown a direct URL during its life', async () => {
    const { file } = await uploadFile(audit.stack, 'alice');
    const { link } = await as('POST', '/links', { fileId: file.id, direct: true, expiresIn: 11.5 * 3600 });
    audit.stack.clock.advance(11 * HOUR);
    await as('GET', `/links/${link.id}`);
    await audit.seal();

    expect(await actionsOf(link.directUrl)).toEqual(['link.signed', 'link.created', 'link.shown']);
  });

  it("leads from a link, and from the URL behind it, to the owner and the user's address", async () => {
    const { file } = await uploadFile(audit.stack, 'alice');
    const { link } = await as('POST', '/links', { fileId: file.id });
    audit.stack.clock.advance(20 * DAY);
    const { location } = (await audit.stack.call('GET', link.url)).headers;
    const rotated = await as('POST', `/links/${link.id}/rotate`, { grace: 0 });
    expect((await audit.stack.call('GET', link.url)).status).toBe(410);

    const use = {
      action: 'link.used',
      subject: 'alice',
      linkId: link.id,
      sourceIp: expect.stringMatching(/^(127|::1)/),
    };
    expect((await audit.trace(location)).records).toMatchObject([use]);
    for (const pasted of [
      link.url,
      `<${link.url}?utm=1>.`,
      encodeURIComponent(link.url),
      link.url.split('/l/')[1],
    ]) {
      expect(await actionsOf(pasted)).toEqual(['link.created', 'link.used', 'link.refused']);
    }
    expect(await actionsOf(rotated.link.url)).toEqual(['link.rotated']);
    expect(JSON.stringify([audit.stack.logs, await audit.all()])).not.toContain(link.url.slice(-32));
  });

  it('gives a cursor rather than stopping short', async () => {
    const { file } = await uploadFile(audit.stack, 'alice');
    const { link } = await as('POST', '/links', { fileId: file.id });
    for (let use = 0; use < 9; use++) {
      audit.stack.clock.advance(HOUR);
      await audit.stack.call('GET', link.url);
    }
    await audit.seal();
    const countsOf = async (limit) =>
      (await everyReply((cursor) => audit.trace(link.url, { limit, cursor }))).map(
        ({ records }) => records.length,
      );

    expect(await countsOf(3)).toEqual([3, 3, 3, 1]);
    audit.slowReads('segments/', 15_000);
    const counts = await countsOf();
    expect(counts.length).toBeGreaterThan(1);
    expect(counts.reduce((sum, count) => sum + count)).toBe(10);
  });

  it('finds nothing for a URL that it did not issue, and refuses one that was cut short', async () => {
    const { upload } = await uploadFile(audit.stack, 'alice');
    const foreign = upload.url.replace(
      /(signature=)(%..|.)/i,
      (_, name, first) => name + (first === 'a' ? 'b' : 'a'),
    );
    expect(await audit.trace(foreign)).toEqual({ records: [], cursor: null });

    for (const url of [
      upload.url.split('&')[0],
      upload.url.replace(/(signature=.{10})[^&]*/i, '$1'),
      'hello',
      '',
    ]) {
      const { status, body } = await audit.call('POST', '/audit/trace', { url });
      expect([status, body.error.message]).toEqual([400, expect.stringMatching(/^url .*whole/)]);
    }
  });
});
