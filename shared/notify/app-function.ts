import { connectionError, ServiceError } from '../oss/errors.js';
import { computeOrigin } from '../platform/compute.js';
import type { Invocation } from '../platform/invocation.js';
import type { Message } from './webhook.js';

const CALL = { service: 'Function Compute', operation: 'InvokeFunction' };

/** Invokes the app's own Function Compute 2.0 function, asynchronously. */
export async function invokeAppFunction(
  invocation: Invocation,
  functionPath: string,
  endpoint: string | undefined,
  { body, timeoutMs }: Message,
): Promise<void> {
  const { Fc2Client } = await import('./fc2-client.js');
  const [service = '', name = ''] = functionPath.split('/');
  const { accessKeyId, accessKeySecret, securityToken } = invocation.credentials;
  const client = new Fc2Client(invocation.accountId, {
    accessKeyID: accessKeyId,
    accessKeySecret,
    securityToken,
    region: invocation.storage.region,
    endpoint: computeOrigin(invocation, endpoint).origin,
    // The SDK times connecting and reading separately.
    timeout: Math.ceil(timeoutMs / 2),
  });
  try {
    await client.invokeFunction(service, name, Buffer.from(body), { 'x-fc-invocation-type': 'Async' });
  } catch (error) {
    // The SDK's message can quote the signed headers, token included; only these facts are kept.
    const [, status, requestId] = /failed with (\d+)\. requestid: ([\w-]+)/.exec(String(error)) ?? [];
    if (!status) throw connectionError(CALL.service, CALL.operation, error);
    const code = String((error as { code?: unknown }).code ?? `Http${status}`);
    throw new ServiceError({ ...CALL, code, status: Number(status), requestId });
  }
}
