import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Tells a process from a later one with the same id, as after a container's restart. Linux only. */
function startTimeOf(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? 'ended' : fields[19];
  } catch {
    return undefined;
  }
}

function isRunning(pid: number, startTime: string): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPERM') return false;
  }
  return (startTimeOf(pid) ?? startTime) === startTime;
}

/**
 * Claims the folder, and returns the function that gives it up. Each claimant writes its own file before it
 * looks for others, so two that both find a stale claim cannot both win.
 */
export function lockFolder(folder: string): () => void {
  const claims = join(folder, 'lock');
  const mine = `${process.pid}_${startTimeOf(process.pid) ?? ''}_${randomUUID()}`;
  mkdirSync(claims, { recursive: true });
  writeFileSync(join(claims, mine), '');
  const release = () => rmSync(join(claims, mine), { force: true });

  for (const claim of readdirSync(claims)) {
    const [, pid, startTime = ''] = /^([1-9]\d*)_(\d*)_/.exec(claim) ?? [];
    if (claim === mine || pid === undefined) continue;
    if (isRunning(Number(pid), startTime)) {
      release();
      throw new Error(
        `The data folder ${folder} is in use by process ${pid}. Stop it, or use another folder.`,
      );
    }
    rmSync(join(claims, claim), { force: true });
  }
  return release;
}
