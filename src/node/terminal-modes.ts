import { ignore } from '../base/async';
import { callSafely } from '../base/emitter';

/** The part of `tty.ReadStream` that a pipe lacks. */
export interface Tty {
  readonly isTTY?: boolean;
  readonly isRaw?: boolean;
  setRawMode?(raw: boolean): unknown;
}

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

/**
 * Puts a terminal in raw mode until the function that it returns is called, the process exits, or a signal that would
 * end it arrives. Job control gets the terminal back as it was, too.
 */
export function rawMode(input: Tty, onSignal: (signal: string) => void): () => void {
  const wasRaw = input.isRaw === true;
  const setRaw = (raw: boolean): void => void (input.isTTY && input.setRawMode?.(raw));
  const listeners = new Map<string, () => void>([['exit', restore]]);

  function restore(): void {
    for (const [event, listener] of listeners) process.off(event, listener);
    // A terminal that has hung up has no mode left to restore.
    if (listeners.size > 0) callSafely(() => setRaw(wasRaw), ignore);
    listeners.clear();
  }

  for (const signal of ENDING_SIGNALS) {
    listeners.set(signal, () => {
      restore();
      onSignal(signal);
    });
  }
  if (input.isTTY && process.platform !== 'win32') {
    listeners.set('SIGTSTP', () => {
      setRaw(wasRaw);
      process.kill(process.pid, 'SIGSTOP');
      setRaw(true);
    });
  }
  setRaw(true);
  for (const [event, listener] of listeners) process.on(event, listener);
  return restore;
}
