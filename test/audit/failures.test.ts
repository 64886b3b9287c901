import { describe, expect, it } from 'vitest';
import { uploadFile, useAudit } from './support.js';

const audit = useAudit();

const report = (fields = {}) => ({
  timestamp: audit.now(),
  requestContext: {
    requestId: '1-abc',
    functionArn: 'acs:fc:cn-hangzhou:1:functions/osslink-verify-upload',
    condition: 'UnhandledInvocationError',
    approximateInvokeCount: 4,
  },
  ...fields,
});

describe('failed asynchronous invocations', () => {
  it('records a verification that failed for good', async () => {
    audit.stack.cloud.setFaults(({ role }) =>
      role?.endsWith('verify-upload') ? { error: { status: 403, code: 'AccessDenied' } } : undefined,
    );

    const { file } = await uploadFile(audit.stack, 'alice');

    expect(await audit.all({ action: 'invocation.failed' })).toMatchObject([
      {
        outcome: 'failed',
        fileId: file.id,
        key: file.key,
        reason: 'OSS GetObject failed: AccessDenied',
        details: { function: expect.stringMatching(/verify-upload$/), attempts: 4 },
      },
    ]);
  });

  it('keeps nothing of a payload but its file, and records a repeated report once', async () => {
    const fileId = 'a'.repeat(26);
    const event = report({
      requestPayload: JSON.stringify({ fileId, token: 'hunter2', filler: 'x'.repeat(100_000) }),
      responseContext: { functionError: 'hunter2' },
      responsePayload: JSON.stringify({ errorMessage: 'GET /?Signature=hunter2', errorType: 'a hunter2' }),
    });

    await audit.stack.invoke('audit-log', event);
    await audit.stack.invoke('audit-log', event);

    const records = await audit.all();
    expect(records).toMatchObject([{ action: 'invocation.failed', requestId: '1-abc', fileId }]);
    expect(JSON.stringify(records).length).toBeLessThan(600);
    expect(JSON.stringify([records, audit.stack.logs])).not.toContain('hunter2');
  });

  it.each([
    { timestamp: undefined, requestPayload: 'not JSON' },
    { timestamp: 1_700_000_000, requestPayload: { events: [null] } },
    { timestamp: 'yesterday', responsePayload: null },
  ])('records a report of another shape at the present time: %j', async (fields) => {
    await audit.stack.invoke('audit-log', report(fields));

    expect(await audit.all({ from: '10m' })).toMatchObject([{ action: 'invocation.failed' }]);
  });

  it('refuses an event that it does not know', async () => {
    await expect(audit.stack.invoke('audit-log', { hello: 1 })).rejects.toThrow(
      'takes HTTP and timer events',
    );
  });

  it('never takes a request body for a timer or failure event', async () => {
    audit.seedPeriods(1);
    const timer = { triggerTime: '2026-01-02T03:00:00Z', triggerName: 'seal', payload: '{}' };

    for (const body of [timer, report()]) {
      expect((await audit.stack.call('POST', '/audit', { body })).status).toBe(405);
      expect((await audit.call('POST', '/audit/export', body)).status).toBe(400);
    }

    expect(audit.segmentKeys()).toEqual([]);
    expect(await audit.all({ action: 'invocation.failed' })).toEqual([]);
  });
});
