import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { useAudit } from './support.js';

// Format 1, made from its description in docs/audit.md. Buckets under retention hold it for years: never edit it.
const SEGMENT = `{"v":1,"keyId":"c3769d629ffe611f","mac":"e92968140aee8366564673a32749be4b3982c25640190566d37e459230bd2ff4"}
{"number":1,"previous":null,"sealedAt":"2025-01-02T04:00:00.000Z","extent":["20250102T030405678Z-0000123456789abcdef","20250102T030405678Z-0000123456789abcdef"],"marks":{"sealed":"20250102T031500000Z","settled":"20250102T031500000Z","late":"20250102T031500000Z"},"index":[],"indexVouched":true,"count":1,"digest":"de3e99230e7295fd0f2bcb701f775db1be8265724abb84f5bb176411bc24c42b"}
{"id":"20250102T030405678Z-0000123456789abcdef-0000","time":"2025-01-02T03:04:05.678Z","action":"file.deleted","outcome":"ok","subject":"张三","sourceIp":null,"requestId":"r"}
`;
const RAW = `{"v":1,"records":[{"id":"20250102T040000000Z-zzz0123456789abcdef-0000","time":"2025-01-02T04:00:00.000Z","action":"upload.verified","outcome":"ok","subject":"bob","sourceIp":null,"requestId":"r"}]}`;

const audit = useAudit({ env: { AUDIT_SECRET: 'a'.repeat(32) } });

it('opens, verifies and extends a log in format 1', async () => {
  audit.put('segments/9999999998-1.jsonl.gz', gzipSync(SEGMENT));
  audit.put('records/20250102T040000000Z-zzz0123456789abcdef', RAW);

  expect(await audit.seal()).toEqual({ segments: 1, records: 1, finished: true });

  expect((await audit.all()).map(({ subject }) => subject)).toEqual(['张三', 'bob']);
  expect(await audit.verify()).toMatchObject({ ok: true, checked: { segments: 2, records: 2 } });
});
