import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { functionArn, type HostedFunction, mayInvoke, newRequestId, type Platform } from './functions.js';

export const MAX_ASYNC_PAYLOAD_BYTES = 128 * 1024;

interface Job {
  target: HostedFunction;
  event: Buffer;
  requestId: string;
}

interface Failure {
  condition: string;
  attempts: number;
  error: Error | undefined;
}

/** Asynchronous invocations, with the retries and failure destination of the target's asyncInvokeConfig. */
export class AsyncQueue {
  readonly #jobs = new Set<Promise<void>>();
  readonly #closing = new AbortController();

  constructor(
    private readonly platform: Platform,
    private readonly functions: Map<string, HostedFunction>,
    private readonly firstRetryMs: number,
  ) {
    setMaxListeners(0, this.#closing.signal);
  }

  /** Resolves when the invocation has succeeded or been given up. Never rejects. */
  add(
    target: HostedFunction,
    event: Buffer,
    { requestId = newRequestId(), delayMs = 0 } = {},
  ): Promise<void> {
    const job = this.#run({ target, event, requestId }, delayMs)
      .catch((error) => {
        if (!this.#closing.signal.aborted)
          this.platform.log(target.spec?.shortName ?? target.name, String(error));
      })
      .finally(() => this.#jobs.delete(job));
    this.#jobs.add(job);
    return job;
  }

  async settled(): Promise<void> {
    while (this.#jobs.size > 0) await Promise.all(this.#jobs);
  }

  close(): void {
    this.#closing.abort();
  }

  async #run(job: Job, delayMs: number): Promise<void> {
    const { clock } = this.platform;
    const { maxAsyncRetryAttempts = 3, maxAsyncEventAgeInSeconds = 86_400 } =
      job.target.spec?.asyncInvokeConfig ?? {};
    const expiresAt = clock.now() + maxAsyncEventAgeInSeconds * 1000;
    let error: Error | undefined;
    let attempts = 0;
    for (; attempts <= maxAsyncRetryAttempts; attempts++) {
      const wait = attempts === 0 ? delayMs : this.firstRetryMs * 2 ** (attempts - 1);
      await sleep(wait, undefined, { signal: this.#closing.signal });
      if (clock.now() > expiresAt)
        return this.#report(job, { condition: 'EventAgeExceeded', attempts, error });
      try {
        await job.target.invoke(job.event, job.requestId);
        return;
      } catch (thrown) {
        error = thrown as Error;
      }
    }
    this.#report(job, { condition: 'UnhandledInvocationError', attempts, error });
  }

  #report({ target, event, requestId }: Job, { condition, attempts, error }: Failure): void {
    const { spec } = target;
    const arn = spec?.asyncInvokeConfig?.destinationConfig?.onFailure?.destination;
    if (!spec || !arn) return;
    const arnOf = ({ name }: HostedFunction) => functionArn(this.platform, `functions/${name}`);
    const destination = [...this.functions.values()].find((candidate) => arnOf(candidate) === arn);
    if (!destination) throw new Error(`The failure destination ${arn} does not exist.`);
    if (!mayInvoke(this.platform.cloud, 'fc.aliyuncs.com', spec.role, arn)) {
      throw new Error(`${spec.role} may not invoke the failure destination ${arn}.`);
    }
    const report = {
      timestamp: this.platform.clock.now(),
      requestContext: { requestId, functionArn: arnOf(target), condition, approximateInvokeCount: attempts },
      requestPayload: event.toString(),
      responseContext: { statusCode: 200, functionError: error?.message ?? '' },
      responsePayload: error ? JSON.stringify({ errorMessage: error.message, errorType: error.name }) : '',
    };
    void this.add(destination, Buffer.from(JSON.stringify(report)));
  }
}
