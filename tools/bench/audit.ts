// Requests and memory of the audit-log function over a day of records.
// Arguments: how many records, how many in each raw object, and `even` or `burst`.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { AuditExport, AuditPage, AuditVerification } from '../../shared/api/audit-types.js';
import type { AuditEntry } from '../../shared/api/types.js';
import { RECORDS } from '../../shared/audit/layout.js';
import type { SealReport } from '../../shared/audit/seal.js';
import { rawObject } from '../../shared/audit/trail.js';
import { isoTime } from '../../shared/platform/clock.js';
import type { HttpResult } from '../../shared/platform/events.js';
import { newId } from '../../shared/platform/ids.js';
import { type Stack, startStack } from '../stack/index.js';
import { type Invoke, measureInstance } from './measured-instance.js';

const PERIOD_MS = 15 * 60_000;
const DAY_MS = 86_400_000;
const PERIODS = DAY_MS / PERIOD_MS;
const SUBJECTS = 100;

const [count = 100_000, perObject = 1] = process.argv.slice(2, 4).map(Number);
const shape = process.argv[4] ?? 'even';
if (!Number.isInteger(count / perObject / SUBJECTS) || !['even', 'burst'].includes(shape)) {
  throw new Error(
    `Arguments: RECORDS PER_OBJECT even|burst, with RECORDS a multiple of ${SUBJECTS} × PER_OBJECT.`,
  );
}

const hex = (bytes: number) => randomBytes(bytes).toString('hex');

function download(index: number, time: number): AuditEntry {
  const fileId = newId(time);
  return {
    action: 'download.signed',
    outcome: 'ok',
    subject: `user-${index % SUBJECTS}`,
    sourceIp: `203.0.113.${index % 251}`,
    requestId: `1-${hex(4)}-${hex(4)}-${hex(6)}`,
    fileId,
    key: `uploads/${fileId}/季度报告-${index}.pdf`,
    expiresAt: isoTime(time + 900_000),
    fingerprints: [hex(12)],
    details: { method: 'GET' },
  };
}

/** A burst is the dearest case: a segment in every period, and the rest so recent that it is listed too. */
function seed({ cloud, buckets }: Stack): void {
  const end = Math.floor((Date.now() - 60_000) / PERIOD_MS) * PERIOD_MS;
  const objects = count / perObject;
  for (let object = 0; object < objects; object++) {
    const inBurst = object < PERIODS ? object * PERIOD_MS : DAY_MS - 10_000 + (10_000 * object) / objects;
    const time = Math.floor(end - DAY_MS + (shape === 'even' ? (DAY_MS * object) / objects : inBurst));
    const entries = Array.from({ length: perObject }, (_, index) =>
      download(object * perObject + index, time),
    );
    const { name, body } = rawObject(entries, time, `000${hex(8)}`);
    cloud.store.put(buckets.audit, RECORDS + name, body);
  }
}

async function sealAll(invoke: Invoke) {
  let records = 0;
  for (let finished = false; !finished; ) {
    const report = await invoke<SealReport>({ triggerTime: isoTime(Date.now()) });
    records += report.records;
    finished = report.finished;
  }
  return { records };
}

/** Follows a route's cursors to the end, and adds up the records that its replies stand for. */
function route<Reply extends { cursor: string | null }>(
  token: string,
  [method, rawPath, fields]: ['GET' | 'POST', string, Record<string, string>],
  recordsIn: (reply: Reply) => number,
) {
  return async (invoke: Invoke) => {
    let records = 0;
    let cursor: string | null = null;
    do {
      const input = { ...fields, ...(cursor ? { cursor } : {}) };
      const { statusCode, body }: HttpResult = await invoke({
        rawPath,
        headers: { Authorization: `Bearer ${token}` },
        ...(method === 'GET' ? { queryParameters: input } : { body: JSON.stringify(input) }),
        requestContext: { domainName: 'localhost', http: { method, sourceIp: '127.0.0.1' } },
      });
      if (statusCode !== 200) throw new Error(`${method} ${rawPath} answered ${statusCode}: ${body}`);
      const reply: Reply = JSON.parse(body);
      records += recordsIn(reply);
      cursor = reply.cursor;
    } while (cursor);
    return { records };
  };
}

const dataDir = mkdtempSync(join(tmpdir(), 'osslink-bench-'));
const stack = await startStack({ dataDir, tick: false });
try {
  seed(stack);
  const token = await stack.signToken({ sub: 'auditor', scope: 'audit' });
  const query = (fields: Record<string, string>) =>
    route<AuditPage>(token, ['GET', '/audit', fields], ({ records }) => records.length);
  const jobs = [
    ['seal', count, sealAll],
    ['one subject, pages of 1,000', count / SUBJECTS, query({ subject: 'user-7', limit: '1000' })],
    ['one subject, pages of 100', count / SUBJECTS, query({ subject: 'user-7' })],
    ['a subject with no record', 0, query({ subject: 'nobody' })],
    [
      'verify',
      count,
      route<AuditVerification>(token, ['GET', '/audit/verify', {}], ({ checked }) => checked.records),
    ],
    [
      'export as CSV',
      count,
      route<AuditExport>(
        token,
        ['POST', '/audit/export', { format: 'csv', action: 'download.signed' }],
        (reply) => reply.count,
      ),
    ],
  ] as const;

  const rows: Record<string, object> = {};
  for (const [name, expected, job] of jobs) {
    const row = await measureInstance(stack, 'audit-log', job);
    if (row.records !== expected) throw new Error(`${name}: ${row.records} records, not ${expected}.`);
    rows[name] = row;
  }
  console.log(`${count} records, ${perObject} in each raw object, ${shape}; Node ${process.version}`);
  console.table(rows);
} finally {
  await stack.close();
  rmSync(dataDir, { recursive: true, force: true });
}
