import { ServiceError } from '../errors.js';
import type { RequestFacts } from '../ram/conditions.js';
import { compilePolicy } from '../ram/policy.js';
import type { Principal, Ram } from '../ram/ram.js';

const MAX_POLICY_LENGTH = 2048;
const MIN_DURATION = 900;

const invalid = (name: string, message: string) => new ServiceError(400, `InvalidParameter.${name}`, message);

export function requireParameter(parameters: Record<string, string>, name: string): string {
  const value = parameters[name];
  if (!value) throw new ServiceError(400, `Missing${name}`, `${name} is mandatory for this action.`);
  return value;
}

function checkPolicy(policy: string): void {
  if (policy.length > MAX_POLICY_LENGTH) {
    throw invalid('PolicySize', `The size of Policy must be at most ${MAX_POLICY_LENGTH} characters.`);
  }
  try {
    compilePolicy(policy);
  } catch (error) {
    throw invalid(
      'PolicyGrammar',
      `The parameter Policy has not passed grammar check: ${(error as Error).message}`,
    );
  }
}

export function assumeRole(
  ram: Ram,
  caller: Principal,
  parameters: Record<string, string>,
  known: RequestFacts,
) {
  const roleArn = requireParameter(parameters, 'RoleArn');
  const sessionName = requireParameter(parameters, 'RoleSessionName');
  const { Policy: policy, DurationSeconds: duration = '3600' } = parameters;
  if (!/^acs:ram::\d+:role\/[\w.-]{1,64}$/.test(roleArn)) {
    throw invalid('RoleArn', 'The parameter RoleArn is wrongly formed.');
  }
  if (!/^[\w.@-]{2,64}$/.test(sessionName)) {
    throw invalid('RoleSessionName', 'The parameter RoleSessionName is wrongly formed.');
  }
  if (policy) checkPolicy(policy);

  const facts = { ...known, 'sts:ExternalId': parameters.ExternalId };
  const denied = (reason: string) =>
    new ServiceError(403, 'NoPermission', `You are not authorized to do this action. ${reason}`);
  if (!ram.isAllowed(caller, 'sts:AssumeRole', roleArn.toLowerCase(), facts)) {
    throw denied(`No policy of ${caller.arn} allows sts:AssumeRole on ${roleArn}.`);
  }
  const role = ram.findRole(roleArn);
  if (!role) throw new ServiceError(404, 'EntityNotExist.Role', `The role not exists: ${roleArn}.`);
  if (!ram.trusts(role, caller.arn, facts)) throw denied(`${roleArn} does not trust ${caller.arn}.`);

  const seconds = Number(duration);
  if (!/^\d+$/.test(duration) || seconds < MIN_DURATION || seconds > role.maxSessionDuration) {
    const bounds = `${MIN_DURATION}/${role.maxSessionDuration}`;
    throw invalid('DurationSeconds', `The Min/Max value of DurationSeconds is ${bounds} seconds.`);
  }

  const credentials = ram.issue(role, sessionName, seconds, policy || undefined);
  return {
    AssumedRoleUser: { Arn: `${role.arn}/${sessionName}`, AssumedRoleId: `${role.id}:${sessionName}` },
    Credentials: {
      AccessKeyId: credentials.accessKeyId,
      AccessKeySecret: credentials.accessKeySecret,
      SecurityToken: credentials.securityToken,
      Expiration: credentials.expiresAt.toISOString().replace('.000', ''),
    },
  };
}
