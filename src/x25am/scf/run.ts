/** `X25AM.scf`: runs texts on real lines. */
import { ignore, orAbort, within } from '../../base/async';
import { checkKeys, checkSignal, invalid, isBytes } from '../../base/check';
import { toError, X25Error } from '../../base/errors';
import { checkFiles, type Files, plainText } from '../../base/files';
import { ScfError } from '../basics/errors';
import type { AccessLine } from '../lines/access-line';
import type { Operator } from '../lines/operator';
import { describeFault, fault, finalError, type Place } from './faults';
import { type Environment, Interpreter } from './interpreter';
import type { Name } from './names';

/** The options of `scf`. */
export interface ScfOptions {
  /** Where OBEY finds files, such as `diskFiles(directory)` or `memoryFiles({ ... })`. Without it OBEY is refused. */
  files?: Files | undefined;
  /** Ends the wait for lines to come up, and runs no more commands. Lines that are starting go on. */
  signal?: AbortSignal | undefined;
}

/** In characters. A wild card lets a short text print a great deal. */
const LONGEST_OUTPUT = 16 * 2 ** 20;

/**
 * Runs the texts of one `X25AM` in the order given, so that one that is not awaited still comes before whatever was
 * asked for after it. A text takes effect at once, up to its first command that has to wait.
 */
export class ScfRunner {
  readonly #operator: Operator;
  /** How many texts have commands left to run, and a promise for when they have none. */
  #unfinished = 0;
  #allFinished: Promise<unknown> = Promise.resolve();
  #untilStop = new AbortController();

  constructor(operator: Operator) {
    this.#operator = operator;
  }

  async run(text: string | Uint8Array, options: ScfOptions): Promise<string> {
    if (typeof text !== 'string' && !isBytes(text)) throw invalid('the text of scf', text, 'a string or bytes');
    checkKeys('scf options', options, ['files', 'signal']);
    const files = options.files === undefined ? undefined : checkFiles('files', options.files);
    const signal = checkSignal(options.signal);
    const run = new LiveRun(this.#operator, files, signal, this.#untilStop.signal);
    const interpreter = new Interpreter(typeof text === 'string' ? text : plainText(text).toString(), run);
    const commands = this.inTurn(() => interpreter.run(), signal);
    await (interpreter.isFinished ? commands : this.#keepTurn(commands));
    await run.awaitLines((error) => interpreter.fail(error));
    return run.output;
  }

  /** Does `work` once no text has commands left, which as a rule is at once. A `stop` meanwhile cancels it. */
  inTurn<T>(work: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    if (this.#unfinished === 0) return work();
    const stopped = this.#untilStop.signal;
    return orAbort(this.#allFinished, signal).then(() => {
      stopped.throwIfAborted();
      return work();
    });
  }

  /** Ends the texts that are part-way through, which could otherwise start a line again. */
  stop(): void {
    this.#untilStop.abort(new X25Error('X25_STOPPED', 'the X25AM was stopped while SCF had commands left to run'));
    this.#untilStop = new AbortController();
  }

  async #keepTurn(commands: Promise<void>): Promise<void> {
    this.#unfinished++;
    this.#allFinished = Promise.allSettled([this.#allFinished, commands]).then(ignore);
    try {
      await commands;
    } finally {
      this.#unfinished--;
    }
  }
}

class LiveRun implements Environment {
  readonly operator: Operator;
  readonly files: Files | undefined;
  assumed: Name | undefined;
  output = '';
  readonly #signal: AbortSignal | undefined;
  readonly #stopped: AbortSignal;
  /** The latest start of each line, resolving with its failure if it has one. */
  readonly #starts = new Map<AccessLine, Promise<ScfError | undefined>>();

  constructor(operator: Operator, files: Files | undefined, signal: AbortSignal | undefined, stopped: AbortSignal) {
    this.operator = operator;
    this.files = files;
    this.#signal = signal;
    this.#stopped = stopped;
  }

  beforeCommand(): void {
    this.#signal?.throwIfAborted();
    this.#stopped.throwIfAborted();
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
  pause(ms: number): Promise<unknown> | undefined {
    return this.#starts.size > 0 ? within(this.operator.clock, ms, this.awaitLines(ignore)) : undefined;
  }

  failed(error: ScfError, isAllowed: boolean): void {
    if (!isAllowed) throw finalError(error, this.output);
    this.output += `ERROR ${error.error} at ${describeFault(error)}\n`;
  }

  /** Resolves when each line is up or has failed. It rejects as soon as `onFailure` throws, or the signal fires. */
  awaitLines(onFailure: (error: ScfError) => void): Promise<unknown> {
    const each = [...this.#starts.values()].map((start) => start.then((error) => error && onFailure(error)));
    return orAbort(Promise.all(each), this.#signal);
  }
}
