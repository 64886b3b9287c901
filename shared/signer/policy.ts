import { isCondition } from './conditions.js';
import { type Refusal, refuse } from './refusal.js';
import type { PolicyCondition } from './types.js';

export interface Policy {
  expiresAt: Date;
  conditions: PolicyCondition[];
}

/** Reads the base64 `policy` field of a form. Conditions such as `{"key": "a"}` come back in array form. */
export function parsePolicy(base64: string): Policy | Refusal {
  const document = parseDocument(Buffer.from(base64, 'base64').toString());
  if (!isObject(document)) return invalid('It is not a JSON object in base64.');
  const { expiration, conditions } = document;
  const isUtc =
    typeof expiration === 'string' && /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?Z$/.test(expiration);
  const expiresAt = new Date(isUtc ? expiration : Number.NaN);
  if (Number.isNaN(expiresAt.getTime())) return invalid('expiration must be an ISO 8601 time in UTC.');
  if (!Array.isArray(conditions) || conditions.length === 0)
    return invalid('conditions must be a list of rules.');
  const rules = conditions.map(arrayForm);
  if (rules.every(isCondition)) return { expiresAt, conditions: rules };
  return invalid(`Condition ${rules.findIndex((rule) => !isCondition(rule)) + 1} is malformed.`);
}

// OSS adds one escape to JSON's: "\$" for a dollar sign.
function parseDocument(text: string): unknown {
  try {
    return JSON.parse(text.replace(/\\./g, (sequence) => (sequence === '\\$' ? '$' : sequence)));
  } catch {
    return undefined;
  }
}

function arrayForm(condition: unknown): unknown {
  if (!isObject(condition)) return condition;
  const [entry, ...others] = Object.entries(condition);
  return entry && others.length === 0 ? ['eq', `$${entry[0]}`, entry[1]] : undefined;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function invalid(reason: string): Refusal {
  return refuse('InvalidPolicyDocument', `Invalid Policy: ${reason}`);
}
