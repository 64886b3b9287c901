import { timeOfId } from '../contract/ids.js';
import type { Services } from '../services.js';
import { type Journal, RECORD_WAIT_MS, type Stored } from './journal.js';
import type { Task } from './task.js';

/** Lets `tend` do what the record needs, and returns the task for the next visit, if there is to be one. */
export async function visit<Value extends { id: string }>(
  services: Services,
  task: Task,
  journal: Journal<Value>,
  tend: (services: Services, stored: Stored<Value>) => Promise<number | undefined>,
  taskFor: (record: Value, dueAt: number) => Task,
): Promise<Task[]> {
  const [, id = ''] = task.words;
  const stored = await journal.read(id);
  if (!stored) {
    const giveUpAt = timeOfId(id) + RECORD_WAIT_MS;
    return services.clock() < giveUpAt ? [{ ...task, dueAt: giveUpAt, failures: 0 }] : [];
  }
  const dueAt = await tend(services, stored);
  return dueAt === undefined ? [] : [taskFor(stored.record, dueAt)];
}
