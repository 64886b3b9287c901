import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { HOUR, MINUTE, withStack } from '../support/flows.js';

const documented = readFileSync(new URL('../../docs/capacity.md', import.meta.url), 'utf8');

test('each operation makes the OSS requests that docs/capacity.md says', () =>
  withStack({}, async (app) => {
    const { id: fileId } = await app.upload();
    const { link } = await app.expectOk('POST', '/links', { fileId });
    const doomed = await app.upload();
    const items = Array(100).fill({ fileId });

    async function rowOf(name, action) {
      const requests = (await app.requestsDuring(action)).filter(({ service }) => service === 'oss');
      const counts = ['files', 'state', 'audit'].map(
        (kind) => requests.filter(({ bucket }) => bucket === app.buckets[kind]).length,
      );
      const createOnly = requests.filter(({ headers }) => headers['x-oss-forbid-overwrite']).length;
      return `| ${[name, ...counts, requests.length, createOnly].join(' | ')} |`;
    }
    // The event waits for the client's last call, which the verifier would otherwise race to the record.
    async function uploadWithoutPolling(bytes, fields) {
      const started = await app.declare(bytes, fields);
      const events = await app.eventsHeldDuring(() => app.transfer(started, bytes));
      const result = await app.invoke('verify-upload', { events });
      expect(result.files).toEqual([{ id: started.file.id, status: 'verified' }]);
    }

    const rows = [
      await rowOf('Upload by PUT, with its verdict', () => uploadWithoutPolling('hello')),
      await rowOf('Multipart upload of one part, with its verdict', () =>
        uploadWithoutPolling(Buffer.from('hello'), { mode: 'multipart' }),
      ),
      await rowOf('Read a file', () => app.expectOk('GET', `/files/${fileId}`)),
      await rowOf('Sign a download', () => app.expectOk('POST', '/downloads', { fileId })),
      await rowOf('Sign a batch of 100', () => app.expectOk('POST', '/downloads/batch', { items })),
      await rowOf('Delete a file', () => app.expectOk('DELETE', `/files/${doomed.id}`)),
      await rowOf('Create a link', () => app.expectOk('POST', '/links', { fileId })),
      await rowOf('Use a link', () => app.call('GET', link.url)),
    ];
    await app.tickAfter(2 * HOUR);
    await app.expectOk('POST', '/links', { fileId, rotateEvery: 600 });
    rows.push(
      await rowOf('A tick with nothing due', () => app.tickAfter(MINUTE)),
      await rowOf('A tick with one link due', () => app.tickAfter(10 * MINUTE)),
    );
    expect(documented).toContain(rows.join('\n'));
  }));

test('a verdict that overtakes the completion costs two more requests, and both are recorded', () =>
  withStack({}, async (app) => {
    const bytes = Buffer.from('hello');
    app.cloud.setFaults(({ operation }) =>
      operation === 'CompleteMultipartUpload' ? { after: () => app.settled() } : undefined,
    );
    let started;
    const requests = await app.requestsDuring(async () => {
      started = await app.declare(bytes, { mode: 'multipart' });
      await app.transfer(started, bytes);
    });

    const toState = requests.filter(({ bucket }) => bucket === app.buckets.state);
    expect(toState).toHaveLength(13 + 2);
    expect(toState.filter(({ status }) => status === 409)).toHaveLength(1);
    expect((await app.audit({ fileId: started.file.id })).map(({ action }) => action)).toEqual([
      'upload.signed',
      'upload.signed',
      'upload.verified',
      'upload.completed',
    ]);
  }));
