// Gives audit-log an hour of access logs, and ticks until it has read them.
import assert from 'node:assert/strict';
import { writeMarker } from '../../../shared/audit/uses/marker.js';
import { newId } from '../../../shared/contract/ids.js';
import { isoTime } from '../../../shared/runtime/clock.js';
import { logLine } from '../../support/access-log.js';
import { type Figure, FLAT, isFlat, megabytes, whole } from '../figures.js';
import { deployed, invokeOnce } from '../instance.js';
import { delayOss, type Setting, withSetting } from '../setting.js';

const LINES = Number(process.env.OSSLINK_BENCH_LINES ?? 100_000);
const HOUR_MS = 3_600_000;
const DELAY_MS = 10;
const SECRET = 's'.repeat(64);
/** Each URL gets this many requests, as from a player. */
const REQUESTS_FOR_A_URL = 20;
/** The lines of this many URLs are mixed with one another. */
const URLS_AT_ONCE = 50;
const TOKEN = 'T'.repeat(600);

function urlNumber(number: number, time: number): string {
  const key = `uploads/${newId(time)}/video-${number}.mp4`;
  const urlId = number.toString(16).padStart(20, '0');
  const marker = writeMarker(SECRET, { urlId }, { method: 'GET', key, accessKeyId: 'STS.bench' });
  const signed = `x-oss-credential=STS.bench&x-oss-security-token=${TOKEN}&x-oss-signature=${'f'.repeat(64)}`;
  return `https://oss.test/${key}?x-marker=${marker}&${signed}`;
}

/** One log object. Its size in bytes. */
function deliver({ stack }: Setting, lines: number): number {
  const start = Date.now() - 2 * HOUR_MS;
  const groupSize = URLS_AT_ONCE * REQUESTS_FOR_A_URL;
  const groups = Array.from({ length: lines / groupSize }, (_, group) => {
    const urls = Array.from({ length: URLS_AT_ONCE }, (_, n) => urlNumber(group * URLS_AT_ONCE + n, start));
    const texts = Array.from({ length: groupSize }, (_, n) => {
      const time = start + (HOUR_MS * (group * groupSize + n)) / lines;
      return `${logLine(urls[n % URLS_AT_ONCE], time, { status: 206 })}\n`;
    });
    return Buffer.from(texts.join(''));
  });
  const body = Buffer.concat(groups);
  stack.cloud.store.put(stack.buckets.state, 'keys/marker', JSON.stringify({ v: 1, secret: SECRET }));
  stack.cloud.store.put(stack.buckets.logs, 'access/bench', body);
  return body.length;
}

const readLog = (lines: number) =>
  withSetting(
    async (setting) => {
      const bytes = deliver(setting, lines);
      delayOss(setting, DELAY_MS);
      const { cloud, buckets } = setting.stack;
      const total = { ticks: 0, ms: 0, cpuMs: 0, rss: 0 };
      while (cloud.store.list(buckets.state, 'log-seen/objects/').length === 0) {
        const { ms, cpuMs, rss } = await invokeOnce(
          { ...deployed(setting.stack, 'audit-log'), smallHeap: true },
          { triggerTime: isoTime(Date.now()) },
        );
        total.ticks++;
        total.ms += ms;
        total.cpuMs += cpuMs;
        total.rss = Math.max(total.rss, rss);
      }
      const records = cloud.store
        .list(buckets.audit, 'records/')
        .flatMap(({ key }) => JSON.parse(cloud.store.get(buckets.audit, key)).records);
      assert.equal(
        records.reduce((sum, { details }) => sum + details.requests, 0),
        lines,
      );
      // A URL whose requests fall into two batches gets two records.
      assert(records.length < (1.1 * lines) / REQUESTS_FOR_A_URL, `${records.length} records`);
      return { ...total, bytes, records: records.length };
    },
    { ACCESS_LOGS: 'on' },
  );

export async function accessLogs(): Promise<Figure[]> {
  const usual = await readLog(LINES);
  const tenfold = await readLog(10 * LINES);
  const describe = ({ ms, cpuMs, ticks, records, rss }: typeof usual) =>
    `${(ms / 1000).toFixed(1)} s (CPU ${(cpuMs / 1000).toFixed(1)} s) in ${ticks} ${ticks === 1 ? 'tick' : 'ticks'}, ` +
    `${whole(records)} records, ${megabytes(rss)} resident`;
  return [
    { what: `Reading ${whole(LINES)} lines of access log, ${megabytes(usual.bytes)}`, ours: describe(usual) },
    {
      what: `The same with ${whole(10 * LINES)}, ${megabytes(tenfold.bytes)}`,
      ours: describe(tenfold),
      target: { text: `Memory ${FLAT}`, met: isFlat(usual.rss, tenfold.rss) },
    },
  ];
}
