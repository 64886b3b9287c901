import { setTimeout as sleep } from 'node:timers/promises';
import { isWrite } from './world.js';

/** The functions' timeout for one attempt. */
export const ATTEMPT_MS = 1000;
/** As many as a function makes for one call. */
const ATTEMPTS = 4;

/** Their timeout is 20 seconds, whatever the setting. */
const SLOW_CALLS = ['CompleteMultipartUpload', 'CopyObject', 'UploadPartCopy'];

/** In a thousand requests. */
const ANY_REQUEST = {
  '5xx': 20,
  throttled: 15,
  'reset before': 10,
  'reset mid-body': 15,
  slow: 30,
  timeout: 1,
};
const WRITE = {
  ...ANY_REQUEST,
  'reply lost': 35,
  outage: 20,
  'lands late': 2,
  'death before': 1,
  'death after': 1,
};
const EVENT = { 'event dropped': 25, 'event repeated': 25, 'event reordered': 20 };

export const FAULT_KINDS = [
  ...Object.keys({ ...WRITE, ...EVENT }),
  'STS outage',
  'webhook refused',
  'webhook hung',
];

/** Turns every kind of fault on. */
export function startWeather(world, random) {
  const failing = new Map();
  const [forRead, forWrite] = [ANY_REQUEST, WRITE].map((weights) => random.deck(weights, 1000));
  const forEvent = random.deck(EVENT, 100);
  const lateWrites = [];
  const weather = { stsIsDown: false, lateWritesLanded: () => Promise.all(lateWrites.splice(0)) };

  function landLate() {
    const wait = sleep(ATTEMPT_MS * 1.2);
    lateWrites.push(new Promise((landed) => wait.then(() => setTimeout(landed, 50))));
    return { before: () => wait };
  }

  const faults = {
    '5xx': () => ({ error: random.pick(['internal', 'unavailable']) }),
    throttled: () => ({ error: 'throttled' }),
    'reset before': () => ({ reset: 'before' }),
    'reset mid-body': () => ({ reset: 'mid-body' }),
    slow: () => ({ delayMs: random.between(5, 60) }),
    timeout: () => ({ hang: true }),
    'reply lost': () => ({ loseReply: true }),
    'lands late': landLate,
    'death before': (fn) => ({ before: () => world.kill(fn), reset: 'before' }),
    'death after': (fn) => ({ after: () => world.kill(fn) }),
    /** Outlasts the retries, with or without the write having happened. */
    outage(_fn, key) {
      failing.set(key, ATTEMPTS - 1);
      return random.chance(0.3) ? { loseReply: true } : { error: 'internal' };
    },
  };

  world.plan = (fn, request) => {
    const { service, key, operation } = request;
    if (service === 'sts' && weather.stsIsDown) {
      world.count('STS outage');
      return { error: random.pick(['unavailable', 'throttled']) };
    }
    if (operation === 'UploadPartCopy') {
      world.count(`part copy by ${fn}`);
      // The call then answers 202, and leaves half a copy to the timer.
      const isKeptBack = fn === 'sign-upload' && world.files.get(key.split('/')[1])?.timerMustCopy;
      if (isKeptBack && request.query.partNumber === '2') return { error: 'unavailable' };
    }
    if (failing.get(key) > 0) {
      failing.set(key, failing.get(key) - 1);
      return { error: 'unavailable' };
    }
    const kind = isWrite(request) ? forWrite() : forRead();
    if (!kind || (kind === 'timeout' && SLOW_CALLS.includes(operation))) return undefined;
    world.count(kind);
    return faults[kind](fn, key);
  };

  world.app.setEventFilter(() => {
    const kind = forEvent();
    if (!kind) return 1;
    world.count(kind);
    if (kind === 'event reordered') return { delayMs: random.between(20, 150) };
    return kind === 'event dropped' ? 0 : random.between(2, 3);
  });

  const forNotice = random.deck({ 'webhook hung': 1 }, 25);
  world.webhookHangs = () => {
    const kind = forNotice();
    if (kind) world.count(kind);
    return Boolean(kind);
  };
  world.webhookFails = () => {
    const fails = random.chance(0.2);
    if (fails) world.count('webhook refused');
    return fails;
  };
  return weather;
}
