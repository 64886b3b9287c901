import type {
  AuditAction,
  AuditExport,
  AuditFilter,
  AuditRecord,
  ExportFormat,
} from '../../shared/client/index.js';
import { AUDIT_ACTIONS } from '../../shared/contract/audit-record.js';
import { describeUse, NO_ACCESS_LOGS } from '../describe-use.js';
import { badge, byId, control, drawRows, element, fieldOf, newestOnly, type Tone } from './dom.js';
import { on, save } from './feedback.js';
import { count, facts, formatTime, nameInKey } from './format.js';
import type { Session } from './session.js';

const MOST_ROWS = 100;

function toneOf({ action, outcome }: AuditRecord): Tone {
  if (outcome !== 'ok' || action === 'upload.rejected') return 'bad';
  return action === 'upload.verified' ? 'good' : 'idle';
}

function showVerdict(tone: Tone, lines: string[]): void {
  const list = element('ul', `verdict ${tone}`, ...lines.map((line) => element('li', '', line)));
  byId('audit-verdict').replaceChildren(list);
}

const onDamaged = (segments: number[]) =>
  showVerdict('bad', [`Records may be missing: damage was found in sealed segment ${segments.join(', ')}.`]);

const UNINDEXED =
  'Part of the audit index is missing or changed. That makes the search slower, but hides no record.';

export class AuditPanel {
  readonly #session: Session;
  readonly #filters = byId<HTMLFormElement>('audit-filters');
  readonly #traceForm = byId<HTMLFormElement>('trace-form');
  readonly #startLoad = newestOnly();
  #tracing = false;

  constructor(session: Session) {
    this.#session = session;
    control<HTMLSelectElement>(this.#filters, 'action').append(
      ...AUDIT_ACTIONS.map((name) => new Option(name)),
    );
    session.onRefresh('audit', async () => (this.#tracing ? undefined : this.#load()));
    on(this.#filters, 'submit', () => this.#load());
    for (const select of this.#filters.querySelectorAll('select')) {
      select.addEventListener('change', () => {
        this.#tracing = false;
        void session.refresh('audit');
      });
    }
    on(this.#traceForm, 'submit', () => this.trace(fieldOf(this.#traceForm, 'url') ?? ''));
    on(byId('trace-clear'), 'click', () => {
      this.#traceForm.reset();
      control(this.#traceForm, 'url').focus();
      return this.#load();
    });
    on(byId('audit-verify'), 'click', () => this.#verify());
    for (const node of document.querySelectorAll<HTMLElement>('[data-export]')) {
      on(node, 'click', () => this.#export(node.dataset.export as ExportFormat));
    }
  }

  async trace(url: string): Promise<void> {
    control(this.#traceForm, 'url').value = url;
    let coverage = NO_ACCESS_LOGS;
    let warning = '';
    const records = await this.#session.client.traceUrl(url, {
      onDamaged,
      onUnindexed() {
        warning = UNINDEXED;
      },
      onAccessLogs({ note }) {
        coverage = note;
      },
    });
    this.#startLoad();
    this.#tracing = true;
    const found = `${count(records.length, 'record')} for this URL, oldest first. ${coverage}`;
    this.#draw(records, records.length > 0 ? found : 'No record mentions this URL.', warning);
    byId('audit-summary').scrollIntoView({ block: 'center' });
  }

  #filter(): AuditFilter {
    return {
      from: new Date(Date.now() - Number(fieldOf(this.#filters, 'period')) * 1000),
      action: fieldOf(this.#filters, 'action') as AuditAction | undefined,
      subject: fieldOf(this.#filters, 'subject'),
      fileId: fieldOf(this.#filters, 'fileId'),
    };
  }

  async #load(): Promise<void> {
    this.#tracing = false;
    const isNewest = this.#startLoad();
    const newest: AuditRecord[] = [];
    let warning = '';
    let total = 0;
    for await (const record of this.#session.client.auditRecords(
      { ...this.#filter(), limit: 1000 },
      {
        onDamaged,
        onUnindexed() {
          warning = UNINDEXED;
        },
      },
    )) {
      if (!isNewest()) return;
      total++;
      if (newest.push(record) > MOST_ROWS) newest.shift();
    }
    if (!isNewest()) return;
    const shown =
      total > MOST_ROWS ? `The newest ${MOST_ROWS} of ${count(total, 'record')}` : count(total, 'record');
    this.#draw(newest.toReversed(), total > 0 ? `${shown}, newest first.` : 'No record matches.', warning);
  }

  #draw(records: AuditRecord[], summary: string, warning: string): void {
    drawRows(byId('record-list'), records, (record) => this.#row(record));
    byId('audit-summary').textContent = `${summary} ${warning}`.trim();
    byId('trace-clear').hidden = !this.#tracing;
  }

  #row(record: AuditRecord): HTMLElement {
    const name = this.#session.fileNames.get(record.fileId ?? '') ?? (record.key && nameInKey(record.key));
    const use = describeUse(record, formatTime);
    const line = element(
      'summary',
      '',
      Object.assign(element('time', '', formatTime(record.time)), { dateTime: record.time }),
      element('span', '', badge(record.action, toneOf(record))),
      element('bdi', 'subject', record.subject ?? (use ? 'unknown' : 'anonymous')),
      element('bdi', 'concern', facts(name, record.reason)),
      use && element('bdi', 'use', `From ${record.sourceIp ?? 'an unknown address'}: ${use}`),
    );
    return element(
      'li',
      '',
      element('details', '', line, element('pre', '', JSON.stringify(record, null, 2))),
    );
  }

  async #verify(): Promise<void> {
    const { ok, problems, checked, head } = await this.#session.client.verifyAudit();
    if (!ok)
      return showVerdict(
        'bad',
        problems.map(({ message }) => message),
      );
    if (!head)
      return showVerdict('idle', ['Nothing is sealed yet. The timer seals each period once it has closed.']);
    const amount = `${count(checked.records, 'record')} in ${count(checked.segments, 'segment')}`;
    showVerdict('good', [`The chain is intact: ${amount}, sealed up to ${formatTime(head.sealedThrough)}.`]);
  }

  async #export(format: ExportFormat): Promise<void> {
    const filter = this.#filter();
    let cursor: string | null = null;
    do {
      const file: AuditExport = await this.#session.client.exportAudit({ ...filter, format, cursor });
      if (file.damaged) onDamaged(file.damaged);
      else if (file.unindexed) showVerdict('idle', [UNINDEXED]);
      save(file.url);
      cursor = file.cursor;
    } while (cursor);
    await this.#session.refresh('audit');
  }
}
