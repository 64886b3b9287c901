import type { Pair } from './canonical.js';
import { isCondition } from './conditions.js';
import { expiryTime, type SigningContext, signingTime } from './context.js';
import { SignerError } from './errors.js';
import { checkKey, checkOptions, readPairs } from './inputs.js';
import { V2_ALGORITHM, V4_ALGORITHM } from './protocol.js';
import type { NamedValues, PolicyCondition, PresignedPost, PresignPostOptions } from './types.js';

const OPTIONS = ['key', 'expiresIn', 'fields', 'conditions', 'now'];
const RESERVED_FIELD =
  /^(?:key|file|bucket|policy|ossaccesskeyid|signature|x-oss-(?:signature(?:-version)?|credential|date|access-key-id|security-token))$/;

export function presignPost(context: SigningContext, options: PresignPostOptions): PresignedPost {
  checkOptions(options, OPTIONS);
  const { key } = options;
  checkKey(key);
  if (/\$\{filename\}/.test(key)) {
    throw new SignerError(
      'key',
      'must not hold the "filename" variable, which lets the uploader change the key',
    );
  }
  const start = signingTime(context, options.now);
  const expiresAt = new Date(expiryTime(context, start, options.expiresIn) * 1000);
  const given: Pair[] = [['key', key], ...readFields(options.fields)];
  const v4 = context.version === 'v4' ? context.v4At(start) : undefined;

  const identity: Pair[] = [];
  if (v4) {
    identity.push(
      ['x-oss-signature-version', V4_ALGORITHM],
      ['x-oss-credential', v4.credential],
      ['x-oss-date', v4.timestamp],
    );
  } else if (context.version === 'v2') {
    identity.push(['x-oss-signature-version', V2_ALGORITHM], ['x-oss-access-key-id', context.accessKeyId]);
  } else {
    identity.push(['OSSAccessKeyId', context.accessKeyId]);
  }
  if (context.token) identity.push(['x-oss-security-token', context.token]);

  const conditions = [
    JSON.stringify({ bucket: context.bucket }),
    // Only V4 requires its own fields to be repeated in the policy.
    ...(v4 ? identity.map(([name, value]) => `{"${name}":${literal(value)}}`) : []),
    ...given.map(([name, value]) => conditionJson(['eq', `$${name}`, value])),
    ...readConditions(options.conditions ?? []).map(conditionJson),
  ];
  const document = `{"expiration":"${expiresAt.toISOString()}","conditions":[${conditions.join(',')}]}`;
  const policy = Buffer.from(document).toString('base64');
  const signature: Pair = [
    context.version === 'v1' ? 'Signature' : 'x-oss-signature',
    (v4 ?? context).sign(policy),
  ];
  const fields = Object.fromEntries([...given, ...identity, ['policy', policy], signature]);
  return { method: 'POST', url: `${context.origin}/`, fields, expiresAt };
}

function readFields(values: NamedValues | undefined): Pair[] {
  const fields = readPairs(values, 'fields');
  const seen = new Set<string>();
  for (const [name] of fields) {
    const lower = name.toLowerCase();
    if (RESERVED_FIELD.test(lower)) throw new SignerError(`fields.${name}`, 'is reserved');
    if (seen.has(lower)) throw new SignerError(`fields.${name}`, 'is given twice');
    seen.add(lower);
  }
  return fields;
}

function readConditions(conditions: readonly PolicyCondition[]): readonly PolicyCondition[] {
  if (!Array.isArray(conditions) || !conditions.every(isCondition)) {
    throw new SignerError(
      'conditions',
      "must each be ['content-length-range', min, max], ['eq' or 'starts-with', '$field', text] or ['in' or 'not-in', '$field', texts]",
    );
  }
  return conditions;
}

function conditionJson([operator, subject, value]: PolicyCondition): string {
  return `["${operator}",${JSON.stringify(subject)},${literal(value)}]`;
}

// A bare "$" starts a variable. Of the two escapes that OSS documents, this one keeps the policy valid JSON.
function literal(value: PolicyCondition[2]): string {
  return JSON.stringify(value).replaceAll('$', '\\u0024');
}
