// The deployment's health, and what the timer's check of the audit chain has found.
import * as v from 'valibot';
import { auditing, auditProblem } from './audit.js';
import { listOf, matching, text as textField } from './fields.js';
import { described, text, time, whole } from './replies.js';
import type { RouteTable } from './route.js';

const chainProblem = v.object({
  id: described(text, 'Such as `changed-7` or `removed-3-9`.'),
  ...auditProblem.entries,
  lastSegment: described(whole, 'Every segment from `segment` to this one has the problem.'),
});

const knownProblem = v.object({
  ...chainProblem.entries,
  foundAt: time,
  acknowledgedAt: described(v.nullable(time), 'While this is null, the deployment is unhealthy.'),
});

const timeOrNull = (description: string) => described(v.nullable(time), description);
const lagSeconds = described(whole, 'How long the oldest of this work has waited; 0 if there is none.');

const timer = v.object({
  lastRunAt: timeOrNull('When a run last ended without an error.'),
  lagSeconds: described(whole, 'The time since then. Before any run, the time since the first status call.'),
});

const check = v.object({
  lastFull: described(
    v.nullable(v.object({ startedAt: time, finishedAt: time, segments: whole })),
    'The last pass over the whole chain. `segments` counts the intact ones.',
  ),
  running: described(
    v.nullable(v.object({ startedAt: time, segmentsLeft: whole })),
    'The pass that is under way.',
  ),
  anchor: described(v.nullable(text), 'The newest intact segment that the check has seen.'),
  problems: v.array(knownProblem),
});

const alert = v.object({
  part: v.picklist(['timers', 'tasks', 'notices', 'sealer', 'accessLogs', 'check']),
  message: text,
});

const status = v.object({
  healthy: described(v.boolean(), 'True when there is no alert.'),
  alerts: v.array(alert),
  time,
  timers: v.object({ rotateLinks: timer, auditLog: timer }),
  tasks: v.object({
    oldestDueAt: timeOrNull('When the oldest waiting task fell due.'),
    lagSeconds,
    failing: described(whole, 'Tasks that failed more than five times. With a backlog there may be more.'),
  }),
  notices: v.object({
    oldestUnsentAt: timeOrNull('The time of the oldest event whose notification waits, also for a retry.'),
    lagSeconds,
  }),
  sealer: v.object({
    sealedThrough: timeOrNull('As the newest segment says. It stands still while the log is idle.'),
    lagSeconds,
  }),
  accessLogs: described(
    v.nullable(
      v.object({
        readThrough: timeOrNull('The time of the newest request that was read.'),
        oldestUnreadAt: timeOrNull('When the oldest log that is not yet read arrived.'),
        lagSeconds,
        unreadableLines: whole,
      }),
    ),
    'Null when ACCESS_LOGS is off.',
  ),
  check,
});

const readProblemId = (input: string) =>
  matching(
    /^[a-z-]{1,20}(-\d{1,10}){1,2}$/,
    "must be a problem's id, such as changed-7",
  )(input.toLowerCase());

const acknowledgement = v.strictObject({
  problems: listOf(textField("A problem's `id` in the status.", readProblemId)),
});

export type ChainProblem = v.InferOutput<typeof chainProblem>;
export type ChainCheck = v.InferOutput<typeof check>;
export type StatusAlert = v.InferOutput<typeof alert>;
export type Status = v.InferOutput<typeof status>;

export const STATUS_MODELS = { Status: status, ChainCheck: check };

export const statusRoutes = {
  getStatus: {
    ...auditing,
    method: 'GET',
    path: '/audit/status',
    summary: "Read the deployment's health",
    reply: { status: 200, description: 'The status, healthy or not.', body: status },
  },
  acknowledgeProblems: {
    ...auditing,
    method: 'POST',
    path: '/audit/acknowledge',
    summary: 'Accept known damage to the audit chain, so that it no longer counts as unhealthy',
    body: acknowledgement,
    reply: { status: 200, description: 'The check, with its problems.', body: check },
    errors: [404],
  },
} as const satisfies RouteTable;
