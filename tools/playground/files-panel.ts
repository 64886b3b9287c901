import {
  type Client,
  createUploader,
  type FileInfo,
  type FileStatus,
  type Uploader,
} from '../../shared/client/index.js';
import { formatSize } from '../../shared/contract/quantities.js';
import { badge, byId, drawRows, element, newestOnly, type Tone } from './dom.js';
import { button, confirmed, copy, on, save, showError, toast } from './feedback.js';
import { facts, formatTime } from './format.js';
import { firstOf, PAGE_SIZE, type Session } from './session.js';
import { entryFor, Transfer, type TransferOptions } from './transfer.js';

const TONES: Record<FileStatus, Tone> = {
  verified: 'good',
  rejected: 'bad',
  pending: 'busy',
  expired: 'idle',
};

export class FilesPanel {
  readonly #session: Session;
  readonly #share: (file: FileInfo) => void;
  readonly #transfers = new Set<Transfer>();
  readonly #ended = new Set<Transfer>();
  /** Each user who signs in has a client and a queue. */
  readonly #queues = new WeakMap<Client, Uploader>();
  #clearing = Promise.resolve();
  readonly #startLoad = newestOnly();
  #files: FileInfo[] = [];
  #limit = PAGE_SIZE;

  constructor(session: Session, share: (file: FileInfo) => void) {
    this.#session = session;
    this.#share = share;
    session.onRefresh('files', () => this.#load());
    on(byId('files-refresh'), 'click', () => session.refresh('files', 'audit'));
    on(byId('files-more'), 'click', () => {
      this.#limit += PAGE_SIZE;
      return session.refresh('files');
    });
  }

  add(file: File, options: TransferOptions): void {
    const { client, folder } = this.#session;
    const queue = this.#queues.get(client) ?? this.#createQueue(client);
    entryFor(file, { ...options, folder }).then(queue.add, showError);
  }

  #createQueue(client: Client): Uploader {
    const queue = createUploader(client);
    const transfers = new Map<string, Transfer>();
    queue.subscribe(() => {
      for (const item of queue.getSnapshot()) {
        if (!transfers.has(item.id)) {
          const transfer: Transfer = new Transfer(queue, item, {
            // A resumed upload is in the list already, and leaves it once its id is known.
            onDeclared: () => this.#files.some(({ id }) => id === transfer.item.file?.id) && this.#draw(),
            onEnd: () => this.#end(transfer),
          });
          transfers.set(item.id, transfer);
          this.#transfers.add(transfer);
          byId('transfer-list').prepend(transfer.row);
          byId('no-files').hidden = true;
        }
        transfers.get(item.id)?.update(item);
      }
    });
    this.#queues.set(client, queue);
    return queue;
  }

  /** Transfers that end together share one reload of the lists. */
  #end(transfer: Transfer): Promise<void> {
    this.#ended.add(transfer);
    this.#clearing = this.#clearing.then(() => this.#clearEnded());
    return this.#clearing;
  }

  async #clearEnded(): Promise<void> {
    const ended = [...this.#ended];
    if (ended.length === 0) return;
    this.#ended.clear();
    await this.#session.refresh('files');
    for (const transfer of ended) {
      if (transfer.row.contains(document.activeElement)) byId('files-title').focus();
      this.#transfers.delete(transfer);
      transfer.row.remove();
    }
    this.#draw();
    await this.#session.refresh('audit');
  }

  async #load(): Promise<void> {
    const isNewest = this.#startLoad();
    const { items, more } = await firstOf(
      this.#session.client.files({ folder: this.#session.folder, limit: PAGE_SIZE + 1 }),
      this.#limit,
    );
    for (const { id, name } of items) this.#session.fileNames.set(id, name);
    if (!isNewest()) return;
    this.#files = items;
    byId('files-more').hidden = !more;
    this.#draw();
    this.#showUsage(isNewest).catch(showError);
  }

  async #showUsage(isNewest: () => boolean): Promise<void> {
    const { account, bytes, quota } = await this.#session.client.getUsage();
    const limit = quota === null ? 'Set DEFAULT_QUOTA to try a limit.' : `The quota is ${formatSize(quota)}.`;
    if (isNewest()) byId('usage').textContent = `${account} holds ${formatSize(bytes)}. ${limit}`;
  }

  #draw(): void {
    const inTransfer = new Set([...this.#transfers].map(({ item }) => item.file?.id));
    const files = this.#files.filter(({ id }) => !inTransfer.has(id));
    drawRows(byId('file-list'), files, (file) => this.#row(file));
    byId('no-files').hidden = files.length + this.#transfers.size > 0;
  }

  #row(file: FileInfo): HTMLElement {
    const { name, status, md5, sha256 } = file;
    const about = element(
      'div',
      'about',
      element('p', 'title', element('bdi', '', name), badge(status, TONES[status])),
      element(
        'p',
        'facts',
        facts(
          file.metadata?.note,
          file.folder && `by ${file.owner}`,
          formatSize(file.size),
          file.mode,
          md5 && `MD5 ${md5.slice(0, 8)}`,
          sha256 && `SHA-256 ${sha256.slice(0, 8)}`,
          formatTime(file.createdAt),
          file.revoking && 'revoking its URLs',
          file.deleteAt && `kept until ${formatTime(file.deleteAt)}`,
        ),
      ),
    );
    const usable = status === 'verified';
    const actions = element(
      'div',
      'actions',
      usable && button('Download', name, async () => save(await this.#sign(file))),
      usable &&
        button('Copy URL', name, async () =>
          copy(await this.#sign(file), 'Copied a URL that lasts 15 minutes.'),
        ),
      usable && button('Share', name, () => this.#share(file)),
      file.deleteAt !== undefined && button('Keep', name, () => this.#keep(file)),
      usable && !file.revoking && button('Revoke URLs', name, () => this.#revokeUrls(file)),
      button('Delete', name, () => this.#delete(file), 'danger'),
    );
    const hint =
      status === 'pending' &&
      element('p', 'note', 'If it was interrupted, add the same file again to resume.');
    return element('li', '', about, actions, file.reason ? element('p', 'problem', file.reason) : hint);
  }

  async #sign(file: FileInfo): Promise<string> {
    const { url } = await this.#session.client.createDownload({ fileId: file.id });
    void this.#session.refresh('audit');
    return url;
  }

  async #keep({ id, name }: FileInfo): Promise<void> {
    await this.#session.client.updateFile(id, { keepFor: 'forever' });
    toast(`${name} now stays until you delete it.`);
    await this.#session.refresh('files', 'audit');
  }

  async #revokeUrls({ id, name }: FileInfo): Promise<void> {
    const effect = 'Every URL that was handed out stops working. The file and its links stay.';
    if (!(await confirmed(`Revoke the URLs of ${name}?`, effect, 'Revoke'))) return;
    const { revoking } = await this.#session.client.revokeUrls(id);
    toast(revoking ? `The URLs of ${name} end once it is copied.` : `Revoked the URLs of ${name}.`);
    await this.#session.refresh('files', 'links', 'audit');
  }

  async #delete({ id, name }: FileInfo): Promise<void> {
    if (!(await confirmed(`Delete ${name}?`, 'Its bytes are removed and its links end at once.', 'Delete')))
      return;
    await this.#session.client.deleteFile(id);
    toast(`Deleted ${name}.`);
    await this.#session.refresh('files', 'links', 'audit');
  }
}
