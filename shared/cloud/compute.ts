import { createHmac, randomUUID } from 'node:crypto';
import { isoSeconds } from '../runtime/clock.js';
import { sha256Hex } from '../signer/digest.js';
import { connectionError, ServiceError } from './errors.js';
import { budgetOf, type Invocation } from './invocation.js';
import { withRetries } from './retry.js';
import { exchange, type Reply, readReply } from './transport.js';

const API_VERSION = '2023-03-30';
const ALGORITHM = 'ACS3-HMAC-SHA256';
const CALL = { service: 'Function Compute', operation: 'InvokeFunction' };

export function computeOrigin({ accountId, storage }: Invocation): URL {
  return new URL(storage.computeEndpoint ?? `https://${accountId}.${storage.region}.fc.aliyuncs.com`);
}

function signedHeaders({ credentials, clock }: Invocation, host: string, path: string, body: string) {
  const payloadHash = sha256Hex(body);
  // In alphabetical order, as the signature needs them.
  const signed = {
    'content-type': 'application/octet-stream',
    host,
    ...(credentials.securityToken && { 'x-acs-accesskey-id': credentials.accessKeyId }),
    'x-acs-action': CALL.operation,
    'x-acs-content-sha256': payloadHash,
    'x-acs-date': isoSeconds(clock()),
    ...(credentials.securityToken && { 'x-acs-security-token': credentials.securityToken }),
    'x-acs-signature-nonce': randomUUID(),
    'x-acs-version': API_VERSION,
  };
  const names = Object.keys(signed).join(';');
  const lines = Object.entries(signed).map(([name, value]) => `${name}:${value}\n`);
  const canonicalRequest = ['POST', path, '', lines.join(''), names, payloadHash].join('\n');
  const signature = createHmac('sha256', credentials.accessKeySecret)
    .update(`${ALGORITHM}\n${sha256Hex(canonicalRequest)}`)
    .digest('hex');
  const authorization = `${ALGORITHM} Credential=${credentials.accessKeyId},SignedHeaders=${names},Signature=${signature}`;
  return { ...signed, authorization };
}

function errorOf({ status, headers, body }: Reply): ServiceError {
  const code = /"(?:Error)?Code"\s*:\s*"([\w.]+)"/.exec(body.toString('utf8'))?.[1] ?? `Http${status}`;
  const requestId = (headers['x-fc-request-id'] ?? headers['x-acs-request-id'])?.toString();
  return new ServiceError({ ...CALL, code, status, requestId });
}

/**
 * Invokes one of osslink's own functions. @alicloud/fc2 cannot name a 3.0 function, and
 * the 3.0 SDK is megabytes for this one call.
 */
export async function invoke(
  invocation: Invocation,
  functionName: string,
  payload: unknown,
  type: 'Sync' | 'Async',
): Promise<Buffer> {
  const origin = computeOrigin(invocation);
  const path = `/${API_VERSION}/functions/${functionName}/invocations`;
  const body = JSON.stringify(payload);
  return withRetries(budgetOf(invocation), async (timeoutMs) => {
    const headers = {
      ...signedHeaders(invocation, origin.host, path, body),
      'x-fc-invocation-type': type,
    };
    const call = { origin, method: 'POST', path, headers, body: Buffer.from(body), timeoutMs };
    const reply = await exchange(call, (response) => readReply(response)).catch((error) =>
      Promise.reject(connectionError(CALL.service, CALL.operation, error)),
    );
    if (reply.status >= 300) throw errorOf(reply);
    // A function's own failure comes as a 200.
    if (reply.headers['x-fc-error-type'])
      throw new ServiceError({ ...CALL, code: 'FunctionFailed', status: reply.status });
    return reply.body;
  });
}

export async function invokeLater(
  invocation: Invocation,
  functionName: string,
  payload: unknown,
): Promise<void> {
  await invoke(invocation, functionName, payload, 'Async');
}
