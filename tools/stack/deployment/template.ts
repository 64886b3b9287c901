import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { isTree, mapValues, type Tree } from './tree.js';

interface Parameter {
  Default?: string;
  AllowedPattern?: string;
  ConstraintDescription?: string;
}

interface Template {
  Parameters: Record<string, Parameter>;
  Conditions: Tree;
  Resources: Record<string, { Type: string; Condition?: string; Properties: Tree }>;
}

export interface TemplateResource {
  id: string;
  type: string;
  properties: Tree;
}

export interface Account {
  region: string;
  accountId: string;
}

function checkParameters(declared: Template['Parameters'], given: Record<string, string>) {
  const unknown = Object.keys(given).find((name) => !Object.hasOwn(declared, name));
  if (unknown) throw new Error(`The template has no parameter ${unknown}.`);
  return mapValues(declared, ({ Default, AllowedPattern = '', ConstraintDescription }, name) => {
    const value = given[name] ?? Default;
    if (!value) throw new Error(`The template needs the parameter ${name}.`);
    if (!new RegExp(AllowedPattern).test(value)) throw new Error(`${ConstraintDescription}, not "${value}".`);
    return value;
  });
}

function lookUp<Value>(table: Record<string, Value>, name: unknown, kind: string): Value {
  if (!Object.hasOwn(table, String(name))) throw new Error(`The template uses an unknown ${kind}: ${name}.`);
  return table[String(name)] as Value;
}

/** The resources that ROS would create. Throws if the template uses something we cannot evaluate. */
export function evaluateTemplate(file: string, given: Record<string, string>, account: Account) {
  const template: Template = parse(readFileSync(file, 'utf8'));
  const names: Tree = {
    ...checkParameters(template.Parameters, given),
    'ALIYUN::TenantId': account.accountId,
    'ALIYUN::Region': account.region,
    'ALIYUN::NoValue': undefined,
  };

  const holds = (condition: unknown) =>
    evaluate(lookUp(template.Conditions, condition, 'condition')) === true;

  function attribute(id: unknown, name: unknown): unknown {
    const { Type, Properties } = lookUp(template.Resources, id, 'resource');
    if (Type !== 'ALIYUN::RAM::Role' || name !== 'Arn')
      return evaluate(lookUp(Properties, name, 'attribute'));
    return `acs:ram::${account.accountId}:role/${evaluate(Properties.RoleName)}`;
  }

  const functions: Record<string, (...operands: unknown[]) => unknown> = {
    Ref: (name) => lookUp(names, name, 'name'),
    'Fn::GetAtt': attribute,
    'Fn::If': (condition, whenTrue, whenFalse) => (holds(condition) ? whenTrue : whenFalse),
    'Fn::Equals': (left, right) => left === right,
    'Fn::And': (...conditions) => conditions.every(Boolean),
    'Fn::Not': (value) => !value,
    'Fn::Join': (separator, items) => (items as string[]).join(String(separator)),
    'Fn::Split': (separator, text) => String(text).split(String(separator)),
    'Fn::Replace': (pairs, text) =>
      Object.entries(pairs as Tree).reduce(
        (all, [from, to]) => all.replaceAll(from, String(to)),
        String(text),
      ),
    'Fn::Sub': (text, extra) =>
      String(text).replace(/\$\{([^}]*)\}/g, (_, name) =>
        String(lookUp({ ...names, ...(extra as Tree) }, name, 'name')),
      ),
  };

  function evaluate(value: unknown): unknown {
    if (Array.isArray(value)) {
      const items = value.map(evaluate);
      if (items.includes(undefined))
        throw new Error('ALIYUN::NoValue removes a property, not an item of a list.');
      return items;
    }
    if (!isTree(value)) return value;
    const call = Object.keys(value).find((key) => key === 'Ref' || key.startsWith('Fn::'));
    if (call) return lookUp(functions, call, 'function')(...[value[call]].flat().map(evaluate));
    return Object.fromEntries(
      Object.entries(mapValues(value, evaluate)).filter(([, item]) => item !== undefined),
    );
  }

  return Object.entries(template.Resources)
    .filter(([, { Condition }]) => Condition === undefined || holds(Condition))
    .map(
      ([id, { Type, Properties }]): TemplateResource => ({
        id,
        type: Type,
        properties: evaluate(Properties) as Tree,
      }),
    );
}
