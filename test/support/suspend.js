import { readdirSync, readFileSync } from 'node:fs';

/** Stops a process, and where Linux can tell, returns only when none of its threads still runs. */
export function suspend(pid) {
  process.kill(pid, 'SIGSTOP');
  const isRunning = (task) =>
    /\) [RSD] /.test(readFileSync(`/proc/${pid}/task/${task}/stat`, 'utf8'));
  try {
    while (readdirSync(`/proc/${pid}/task`).some(isRunning));
  } catch {
    // There is no /proc, or a thread has just ended.
  }
}
