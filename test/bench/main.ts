// Prints the table of docs/benchmarks.md. Arguments name the rows to measure; none means all.
import { availableParallelism, cpus, loadavg, totalmem } from 'node:os';
import { GIB } from '../../shared/contract/limits.js';
import { type Figure, markdownTable } from './figures.js';
import { accessLogs } from './rows/access-logs.js';
import { audit } from './rows/audit.js';
import { coldStart } from './rows/cold-start.js';
import { history } from './rows/history.js';
import { manyFiles } from './rows/many-files.js';
import { oversized } from './rows/oversized.js';
import { presign } from './rows/presign.js';
import { sealer } from './rows/sealer.js';
import { throttle } from './rows/throttle.js';
import { lostEvents, timer } from './rows/timer.js';
import { upload } from './rows/upload.js';
import { verify } from './rows/verify.js';
import { warm } from './rows/warm.js';

const ROWS = new Map(
  Object.entries({
    presign,
    'cold-start': coldStart,
    warm,
    verify,
    upload,
    'many-files': manyFiles,
    audit,
    sealer,
    'access-logs': accessLogs,
    oversized,
    history,
    throttle,
    timer,
    'lost-events': lostEvents,
  }),
);

const names = process.argv.length > 2 ? process.argv.slice(2) : [...ROWS.keys()];
const unknown = names.find((name) => !ROWS.has(name));
if (unknown !== undefined) {
  console.error(`There is no row "${unknown}". The rows are: ${[...ROWS.keys()].join(', ')}.`);
  process.exit(2);
}

// Exiting, unlike dying of a signal, removes the temporary files.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(130));

const [load = 0] = loadavg();
const figures: Figure[] = [];
for (const [name, measure] of ROWS) {
  if (!names.includes(name)) continue;
  const started = performance.now();
  process.stderr.write(`Measuring ${name}… `);
  try {
    figures.push(...(await measure()));
    console.error(`${Math.round((performance.now() - started) / 1000)} s`);
  } catch (error) {
    console.error(error);
    figures.push({ what: `\`${name}\``, ours: 'failed', target: { text: 'Correct results', met: false } });
  }
}

const hardware = `${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / GIB)} GiB`;
console.log(`\n${markdownTable(figures)}\n`);
console.log(
  `Measured on ${hardware}, ${process.platform}, Node ${process.versions.node}; load average ${load.toFixed(1)} at the start.`,
);
if (figures.some(({ target }) => target?.met === false)) process.exitCode = 1;
