import type { IncomingMessage, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { ServiceError } from '../errors.js';
import { type Reply, sendReply } from './reply.js';
import { type CloudRequest, type Fault, injectedError, notify, type Traffic } from './traffic.js';

/** One request, as a service sees it. */
export interface Exchange {
  /** Filled in as `prepare` learns more. */
  request: CloudRequest;
  /** Parses and authenticates. Returns the step that does the work; faults are injected before that step. */
  prepare(): Promise<() => Reply | Promise<Reply>>;
  /** Reads a small body before a delay, so that the write succeeds even if the caller disconnects. */
  takeBodyEarly?(): Promise<void>;
  /** Known once a listing or a batch delete has run. */
  objectCount?(): number | undefined;
  refuse(error: ServiceError): Reply;
  /** Headers for any reply, successful or not. */
  commonHeaders(): Record<string, string | undefined>;
  /** Called when the whole reply is being sent, and so never for a request that was interrupted. */
  answered?(status: number, bytesOut: number): void;
  /** Called last, whatever happened. */
  cleanUp?(): void;
}

export function describeRequest(service: CloudRequest['service'], incoming: IncomingMessage): CloudRequest {
  const { method = '', headers } = incoming;
  return { service, operation: 'Unknown', method, headers, query: {}, startedAt: performance.now() };
}

/** Runs one request with any fault that is planned for it, answers, and reports it to the listeners. */
export async function serve(exchange: Exchange, response: ServerResponse, traffic: Traffic): Promise<void> {
  const { request } = exchange;
  let fault: Fault = {};
  let bytesOut = 0;

  const refusal = (error: unknown): Reply | undefined => {
    if (error instanceof ServiceError) return exchange.refuse(error);
    if (response.req.socket.destroyed) return undefined;
    process.emitWarning(`The local cloud failed in ${request.operation}: ${(error as Error).stack ?? error}`);
    return exchange.refuse(new ServiceError(500, 'InternalError', `The local cloud failed: ${error}`));
  };

  async function answer(): Promise<Reply | undefined> {
    const run = await exchange.prepare();
    fault = traffic.faults?.(request) ?? {};
    if (fault.delayMs || fault.before) await exchange.takeBodyEarly?.();
    if (fault.delayMs) await sleep(fault.delayMs, undefined, { ref: false });
    if (fault.before) await fault.before();
    if (fault.hang) return hang(response);
    if (fault.error) throw injectedError(fault.error, request.service);
    if (fault.reset === 'before') return undefined;
    if (fault.reset === 'mid-body' && UPLOADS.has(request.operation)) return readHalf(response.req);
    try {
      return await run();
    } finally {
      if (fault.after) await fault.after();
    }
  }

  try {
    const reply = await answer().catch(refusal);
    if (reply && !fault.loseReply && !response.destroyed) {
      const headers = { ...exchange.commonHeaders(), ...reply.headers };
      const count = (bytes: number) => {
        bytesOut += bytes;
      };
      const onComplete = () => exchange.answered?.(reply.status, bytesOut);
      const cutShort = fault.reset === 'mid-body';
      await sendReply(response, { ...reply, headers }, { cutShort, count, onComplete });
    }
  } catch (error) {
    process.emitWarning(`The local cloud could not answer ${request.operation}: ${error}`);
  }
  if (!response.writableEnded) response.destroy();
  exchange.cleanUp?.();
  // A client that is still sending may not read the reply until we have read the rest of its body.
  response.req.resume();
  if (traffic.listeners.size > 0) {
    const status = response.headersSent ? response.statusCode : 0;
    const objectCount = exchange.objectCount?.();
    notify(traffic.listeners, { ...request, status, bytesOut, objectCount, endedAt: performance.now() });
  }
}

const UPLOADS = new Set(['PutObject', 'PostObject', 'AppendObject', 'UploadPart']);

async function hang(response: ServerResponse): Promise<undefined> {
  // Node notices that the caller has disconnected only if we read the body.
  response.req.unpipe().resume();
  if (!response.destroyed) await new Promise((resolve) => response.once('close', resolve));
  return undefined;
}

async function readHalf(incoming: IncomingMessage): Promise<undefined> {
  let rest = Number(incoming.headers['content-length'] ?? 0) / 2;
  for await (const chunk of incoming.unpipe().iterator({ destroyOnReturn: false })) {
    rest -= chunk.length;
    if (rest <= 0) break;
  }
  return undefined;
}
