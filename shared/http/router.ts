import { ApiError } from '../contract/errors.js';
import type { Route, RouteTable } from '../contract/route.js';

export interface RouteMatch {
  name: string;
  route: Route;
  /** The value of the path's first `:name` segment; empty when it has none. */
  param: string;
}

/** Doubled and trailing slashes come from joining URLs by hand, and change nothing. */
const segmentsOf = (path: string) => path.split('/').filter(Boolean);

function paramIn(pattern: string, segments: string[]): string | undefined {
  const expected = segmentsOf(pattern);
  // A link that was cut off before its token is a bad link like any other, and not an unknown route.
  if (expected.at(-1) === ':token' && segments.length === expected.length - 1)
    return paramIn(pattern, [...segments, '']);
  const fits = (part: string, index: number) => part.startsWith(':') || part === segments[index];
  if (expected.length !== segments.length || !expected.every(fits)) return undefined;
  return segments[expected.findIndex((part) => part.startsWith(':'))] ?? '';
}

export function matchRoute(routes: RouteTable, method: string, path: string): RouteMatch {
  const segments = segmentsOf(path);
  const allowed: string[] = [];
  for (const [name, route] of Object.entries(routes)) {
    const param = paramIn(route.path, segments);
    if (param === undefined) continue;
    if (route.method === method) return { name, route, param };
    allowed.push(route.method);
  }
  if (allowed.length > 0) {
    const allow = allowed.join(', ');
    throw new ApiError('MethodNotAllowed', `This path takes ${allow}.`, { headers: { allow } });
  }
  // The path is not repeated, since it may hold a link's token.
  const roots = new Set(Object.values(routes).map((route) => `/${segmentsOf(route.path)[0]}`));
  throw new ApiError('NotFound', `No such route. This function serves ${[...roots].join(', ')}.`);
}
