/** `X25AM.scf`: a session on real lines. */
import { deferred, ignore, watchAbort, within } from '../../base/async';
import { checkKeys, checkSignal, invalid, isBytes } from '../../base/check';
import { toError } from '../../base/errors';
import { checkFiles, type Files, plainText } from '../../base/files';
import { ScfError } from '../errors';
import type { AccessLine } from '../lines/access-line';
import type { Operator } from '../lines/operator';
import { describeFault, fault, finalError, type Place } from './faults';
import type { Name } from './names';
import { type Environment, Session } from './session';

/** The options of `scf`. */
export interface ScfOptions {
  /** Where OBEY finds files, such as `diskFiles(directory)` or `memoryFiles({ ... })`. Without it OBEY is refused. */
  files?: Files | undefined;
  /** Ends the wait for lines to come up, and runs no more commands. Lines that are starting go on. */
  signal?: AbortSignal | undefined;
}

/** In characters. A wild card lets a short text print a great deal. */
const LONGEST_OUTPUT = 16 * 2 ** 20;

export async function runScf(operator: Operator, text: string | Uint8Array, options: ScfOptions): Promise<string> {
  if (typeof text !== 'string' && !isBytes(text)) throw invalid('the text of scf', text, 'a string or bytes');
  checkKeys('scf options', options, ['files', 'signal']);
  const files = options.files === undefined ? undefined : checkFiles('files', options.files);
  const run = new LiveRun(operator, files, checkSignal(options.signal));
  const session = new Session(typeof text === 'string' ? text : plainText(text).toString(), run);
  await session.run();
  await run.awaitLines((error) => session.fail(error));
  return run.output;
}

class LiveRun implements Environment {
  readonly operator: Operator;
  readonly files: Files | undefined;
  readonly signal: AbortSignal | undefined;
  assumed: Name | undefined;
  output = '';
  /** The latest start of each line, resolving with its failure if it has one. */
  readonly #starts = new Map<AccessLine, Promise<ScfError | undefined>>();

  constructor(operator: Operator, files: Files | undefined, signal: AbortSignal | undefined) {
    this.operator = operator;
    this.files = files;
    this.signal = signal;
  }

  mention(): void {}

  print(render: () => string): void {
    if (this.output.length > LONGEST_OUTPUT) {
      throw new ScfError('NO_MEMORY', `the output has passed ${LONGEST_OUTPUT} characters; run fewer commands at once`);
    }
    this.output += render();
  }

  starting(line: AccessLine, started: Promise<void>, place: Place): void {
    const failure = (cause: unknown): ScfError =>
      Object.assign(fault(place, 'WRONG_STATE', toError(cause).message), { cause });
    this.#starts.set(
      line,
      started.then(() => undefined, failure),
    );
  }

  stopping(line: AccessLine): void {
    this.#starts.delete(line);
  }

  /** Every other command is complete when the next begins, so only starting lines are worth waiting for. */
  async pause(ms: number): Promise<void> {
    await within(this.operator.clock, ms, this.awaitLines(ignore));
  }

  failed(error: ScfError, isAllowed: boolean): void {
    if (!isAllowed) throw finalError(error, this.output);
    this.output += `ERROR ${error.error} at ${describeFault(error)}\n`;
  }

  /** Resolves when each line is up or has failed. It rejects as soon as `onFailure` throws, or the signal fires. */
  awaitLines(onFailure: (error: ScfError) => void): Promise<unknown> {
    const { promise, resolve, reject } = deferred<unknown>();
    const each = [...this.#starts.values()].map((start) => start.then((error) => error && onFailure(error)));
    Promise.all(each).then(resolve, reject);
    if (this.signal?.aborted) reject(this.signal.reason);
    else watchAbort(this.signal, promise, () => reject(this.signal?.reason));
    return promise;
  }
}
