/** `X25AM.scf`: runs texts on real lines. */
import { ignore, orAbort, within } from '../../base/async';
import { checkKeys, checkSignal, invalidPayload, isBytes } from '../../base/check';
import { toError, X25Error } from '../../base/errors';
import { checkFiles, type Files, plainText } from '../../base/files';
import { ScfError } from '../basics/errors';
import type { AccessLine } from '../lines/access-line';
import type { Operator } from '../lines/operator';
import type { Lasting } from './context';
import { errorLine, fault, finalError, type Place } from './faults';
import { type Environment, Interpreter } from './interpreter';
import { Traces } from './trace';

/** The options of `scf`. */
export interface ScfOptions {
  /** For OBEY, LOG and TRACE, such as `diskFiles(directory)` or `memoryFiles({ ... })`. Without it they are refused. */
  files?: Files | undefined;
  /** Ends the wait for lines to come up, and runs no more commands. Lines that are starting go on. */
  signal?: AbortSignal | undefined;
}

/** In characters. A wild card lets a short text print a great deal. */
const LONGEST_OUTPUT = 16 * 2 ** 20;
const TOO_MUCH_OUTPUT = `the output has passed ${LONGEST_OUTPUT} characters; run fewer commands at once`;

/**
 * Runs the texts of one `X25AM` in the order given, so that one that is not awaited still comes before whatever was
 * asked for after it. A text takes effect at once, up to its first command that has to wait.
 */
export class ScfRunner {
  readonly #lasting: Lasting;
  /** How many texts have commands left to run, and a promise for when they have none. */
  #unfinished = 0;
  #allFinished: Promise<unknown> = Promise.resolve();
  #untilStop = new AbortController();

  constructor(operator: Operator, report: Lasting['report']) {
    this.#lasting = { operator, report, profiles: new Map(), traces: new Traces() };
  }

  async run(text: string | Uint8Array, options: ScfOptions): Promise<string> {
    if (typeof text !== 'string' && !isBytes(text)) throw invalidPayload('the text of scf', text, 'a string or bytes');
    checkKeys('scf options', options, ['files', 'signal']);
    const files = options.files === undefined ? undefined : checkFiles('files', options.files);
    const signal = checkSignal(options.signal);
    const run = new LiveRun(this.#lasting, files, signal, this.#untilStop.signal);
    const interpreter = new Interpreter(typeof text === 'string' ? text : plainText(text).toString(), run.environment);
    try {
      const commands = this.inTurn(() => interpreter.run(), signal);
      await (interpreter.isFinished ? commands : this.#keepTurn(commands));
      await run.awaitLines((error) => interpreter.fail(error));
      return run.output;
    } finally {
      interpreter.closeLog();
    }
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

  /** Closes the trace files, once the lines have stopped and their last Clears are in them. */
  endTraces(): void {
    this.#lasting.traces.stopAll();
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

/** One call of `scf`: what it has printed, and the lines that it has started. */
class LiveRun {
  output = '';
  readonly environment: Environment;
  readonly #signal: AbortSignal | undefined;
  /** The latest start of each line, resolving with its failure if it has one. */
  readonly #starts = new Map<AccessLine, Promise<ScfError | undefined>>();

  constructor(lasting: Lasting, files: Files | undefined, signal: AbortSignal | undefined, stopped: AbortSignal) {
    this.#signal = signal;
    this.environment = {
      ...lasting,
      files,
      beforeCommand(): void {
        signal?.throwIfAborted();
        stopped.throwIfAborted();
      },
      mention: ignore,
      print: (render): void => this.#print(render),
      starting: (line, started, place): void => this.#starting(line, started, place),
      stopping: (line): void => void this.#starts.delete(line),
      // Every other command is complete when the next begins, so only starting lines are worth waiting for.
      pause: (ms) => (this.#starts.size > 0 ? within(lasting.operator.clock, ms, this.awaitLines(ignore)) : undefined),
      failed: (error, isAllowed): void => this.#failed(error, isAllowed),
    };
  }

  /** Resolves when each line is up or has failed. It rejects as soon as `onFailure` throws, or the signal fires. */
  awaitLines(onFailure: (error: ScfError) => void): Promise<unknown> {
    const each = [...this.#starts.values()].map((start) => start.then((error) => error && onFailure(error)));
    return orAbort(Promise.all(each), this.#signal);
  }

  #print(render: () => string): void {
    if (this.output.length > LONGEST_OUTPUT) throw new ScfError('NO_MEMORY', TOO_MUCH_OUTPUT);
    this.output += render();
  }

  #starting(line: AccessLine, started: Promise<void>, place: Place): void {
    const failure = (cause: unknown): ScfError =>
      Object.assign(fault(place, 'WRONG_STATE', toError(cause).message), { cause });
    this.#starts.set(
      line,
      started.then(() => undefined, failure),
    );
  }

  /** Errors that ALLOW lets pass are output too, so the limit on output ends the run. */
  #failed(error: ScfError, isAllowed: boolean): void {
    if (!isAllowed) throw finalError(error, this.output);
    if (this.output.length > LONGEST_OUTPUT) {
      const { file, line, column } = error;
      throw finalError(new ScfError('NO_MEMORY', TOO_MUCH_OUTPUT, { file, line, column }), this.output);
    }
    this.output += errorLine(error);
  }
}
