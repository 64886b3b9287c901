import { randomBytes, randomUUID } from 'node:crypto';
import type { FunctionContext, Handler } from '../../../shared/cloud/events.js';
import type { Clock, Cloud } from '../cloud/index.js';
import type { FunctionSpec } from '../deployment/index.js';
import type { Account } from '../deployment/template.js';
import { checkEnvironment } from './environment.js';
import { Instance } from './instance.js';
import { Pool } from './pool.js';
import { serializeResult } from './protocol.js';

/** Role credentials last 36 hours. The vendor does not say when it replaces them. */
const RENEW_CREDENTIALS_MS = 18 * 3600 * 1000;

export interface Platform extends Account {
  cloud: Cloud;
  clock: Clock;
  maxInstances: number;
  log(fn: string, line: string): void;
  /** Called with a function's short name each time its timer is about to fire. */
  beforeTick?(fn: string): void;
}

export interface HostedFunction {
  name: string;
  /** Absent for a function that stands in for an app's own. */
  spec?: FunctionSpec;
  invoke(event: Buffer, requestId?: string): Promise<Buffer>;
  kill(): Promise<void>;
  close(): Promise<void>;
}

export interface HostedBundle extends HostedFunction {
  /** Ends the running instances. New ones load the bundle in `folder`. */
  replaceCode(folder: string): Promise<void>;
}

export function newRequestId(): string {
  const hex = randomBytes(14).toString('hex');
  return `1-${hex.slice(0, 8)}-${hex.slice(8, 16)}-${hex.slice(16)}`;
}

export const functionArn = ({ region, accountId }: Account, path: string) =>
  `acs:fc:${region}:${accountId}:${path}`;

/** Whether a service acting as `role` may invoke a function. Throws when the role does not trust the service. */
export function mayInvoke(cloud: Cloud, service: string, role: string, arn: string): boolean {
  const { accessKeyId, securityToken } = cloud.serviceCredentials(role, service);
  const principal = cloud.authenticate(accessKeyId, securityToken);
  return principal !== undefined && cloud.isAllowed(principal, 'fc:InvokeFunction', arn);
}

export function hostBundle(spec: FunctionSpec, platform: Platform): HostedBundle {
  const { functionName: name, handler, memorySize, timeout, shortName } = spec;
  let { code } = spec;
  const { cloud, clock, region, accountId } = platform;
  checkEnvironment(shortName, spec.environmentVariables);

  const issue = () => ({ ...cloud.serviceCredentials(spec.role, 'fc.aliyuncs.com'), issuedAt: clock.now() });
  let issued = issue();
  function credentials() {
    if (Math.abs(clock.now() - issued.issuedAt) > RENEW_CREDENTIALS_MS) issued = issue();
    const { accessKeyId, accessKeySecret, securityToken } = issued;
    return { accessKeyId, accessKeySecret, securityToken };
  }

  function startInstance(): Instance {
    const { accessKeyId, accessKeySecret, securityToken } = credentials();
    const env = {
      ...spec.environmentVariables,
      ALIBABA_CLOUD_ACCESS_KEY_ID: accessKeyId,
      ALIBABA_CLOUD_ACCESS_KEY_SECRET: accessKeySecret,
      ALIBABA_CLOUD_SECURITY_TOKEN: securityToken,
      FC_ACCOUNT_ID: accountId,
      FC_REGION: region,
      FC_FUNCTION_NAME: name,
      FC_FUNCTION_HANDLER: handler,
      FC_FUNCTION_MEMORY_SIZE: String(memorySize),
      FC_INSTANCE_ID: `c-${randomUUID()}`,
      FC_FUNC_CODE_PATH: code,
    };
    const onLine = (line: string) => platform.log(shortName, line);
    return new Instance({ code, handler, memorySize, env, clockOffset: clock.offset, onLine });
  }

  const pool = new Pool(startInstance, platform.maxInstances);
  const about = { name, handler, memory: memorySize, timeout };
  return {
    name,
    spec,
    kill: () => pool.kill(),
    close: () => pool.close(),
    async replaceCode(folder) {
      if (folder === code) return;
      code = folder;
      await pool.kill();
    },
    invoke: (event, requestId = newRequestId()) =>
      pool.use(async (instance) => {
        try {
          const context = { requestId, credentials: credentials(), function: about, region, accountId };
          return await instance.invoke(event, context);
        } catch (error) {
          platform.log(
            shortName,
            `FC Invoke End RequestId: ${requestId}, Error: ${(error as Error).message}`,
          );
          throw error;
        }
      }),
  };
}

/** Runs in the stack's own thread, and has no role. */
export function hostHandler(
  name: string,
  handler: Handler<unknown>,
  { region, accountId }: Account,
): HostedFunction {
  return {
    name,
    kill: async () => {},
    close: async () => {},
    async invoke(event, requestId = newRequestId()) {
      const credentials = { accessKeyId: '', accessKeySecret: '' };
      const context: FunctionContext = {
        requestId,
        credentials,
        function: { name, timeout: 60 },
        region,
        accountId,
      };
      return serializeResult(await handler(event, context));
    },
  };
}
