import { Buffer } from 'buffer';
import {
  checkBoolean,
  checkKeys,
  checkMilliseconds,
  checkOneOf,
  invalid,
  invalidPayload,
  isBytes,
} from '../base/check';
import { logUnheard, notify, SafeEmitter } from '../base/emitter';
import { toError, X25Error } from '../base/errors';
import { checkFiles, type Files } from '../base/files';
import { inTurn } from '../base/turns';
import type { X25AM } from '../x25am/x25am';
import { FILTER_NAMES, type X3PADFilter } from './filters';
import { interpret } from './interpreter';
import type { X3PADOutput } from './outputs';
import { PadSession } from './pad-session';
import { parseRunCommand, type RunCommand } from './run-command';

/** Options of `new X3PAD`. */
export interface X3PADOptions {
  /** For IN, OUT, OBEY, LOG, SEND and RECEIVE. Without it, no file can be opened. */
  files?: Files | undefined;
  /** Replaces control characters in the host's data. By default `'none'`. */
  filter?: X3PADFilter | undefined;
  /** Whether commands are echoed as they are typed: true unless the terminal does that itself. */
  echoCommands?: boolean | undefined;
  /** When the input ends during a call, how many ms of silence from the host end the call. By default 2000. */
  linger?: number | undefined;
}

/** The terminal that `run` works on. */
export interface X3PADTerminal {
  /** Takes what is to be shown. If it returns a promise, the next piece waits for it, and so in time does the host. */
  output: X3PADOutput;
  /** What is typed. Its end is the end of input. Without it, call `type` and `end`. */
  input?: string | Uint8Array | Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array> | undefined;
}

/** How a run went. */
export interface X3PADResult {
  /** How many commands failed, calls were refused, or calls ended with data unsent. */
  readonly errors: number;
}

/** What an `X3PAD` emits. */
export interface X3PADEvents {
  /** BREAK was pressed at the prompt, where Guardian would give the terminal back to the command interpreter. */
  suspended: () => void;
}

/** Of an iterable's pieces, only an array's can be checked beforehand. */
function isInput(input: unknown): boolean {
  const isPiece = (piece: unknown): boolean => typeof piece === 'string' || isBytes(piece);
  if (Array.isArray(input)) return input.every(isPiece);
  if (typeof input !== 'object' || input === null || ArrayBuffer.isView(input)) return isPiece(input);
  return Symbol.iterator in input || Symbol.asyncIterator in input;
}

function refuseFile(): never {
  throw new Error('X3PAD was started without the files option');
}

/**
 * X25AM's PAD program: connects a terminal to a remote host through a PTP subdevice.
 *
 * @example
 * const pad = new X3PAD(am, '$X25.#PTP');
 * await pad.run({ input: 'call 3120\r', output: (bytes) => console.log(bytes.toString()) });
 */
export class X3PAD extends SafeEmitter<X3PADEvents> {
  readonly #command: RunCommand;
  readonly #session: PadSession;
  #output: X3PADOutput | undefined;
  #finished = false;

  /** `command` is a RUN command: `[X3PAD] [/IN file, OUT file/] $line.#subdevice [; commands]`. */
  constructor(am: X25AM, command: string, options: X3PADOptions = {}) {
    super();
    if (typeof am?.open !== 'function' || typeof am.status !== 'function')
      throw invalid('the first argument of X3PAD', am, 'an X25AM');
    this.#command = parseRunCommand(command);
    checkKeys('X3PAD options', options, ['files', 'filter', 'echoCommands', 'linger']);
    const { files = { read: refuseFile, append: refuseFile }, filter = 'none', echoCommands = true } = options;
    this.#session = new PadSession(am, this.#command.subdevice, (bytes) => this.#output?.(bytes), {
      clock: am.clock,
      files: checkFiles('files', files),
      filter: checkOneOf('filter', filter, FILTER_NAMES),
      echoCommands: checkBoolean('echoCommands', echoCommands),
      linger: checkMilliseconds('linger', options.linger ?? 2000),
    });
  }

  /** Whether a call is up. */
  get connected(): boolean {
    return this.#session.isConnected;
  }

  /** The X.3 parameters in force, by number. */
  get parameters(): Readonly<Record<number, number>> {
    return this.#session.pad.parameters.snapshot();
  }

  /** How many typed bytes are waiting their turn. */
  get typeAhead(): number {
    return this.#session.pad.typeAhead;
  }

  /**
   * Runs until EXIT, the end of input or `stop`, and leaves the subdevice closed. Rejects if the subdevice, the
   * terminal or the OUT file cannot be used. An X3PAD runs once.
   */
  run(terminal: X3PADTerminal): Promise<X3PADResult> {
    return inTurn(this.#session.options.clock, this.#run(terminal));
  }

  async #run(terminal: X3PADTerminal): Promise<X3PADResult> {
    checkKeys('the terminal', terminal, ['input', 'output']);
    const { input, output } = terminal;
    if (typeof output !== 'function') throw invalid('output', output, 'a function that takes a Buffer');
    if (input !== undefined && !isInput(input)) {
      throw invalidPayload('input', input, 'a string, a Uint8Array, or an iterable of those');
    }
    if (this.#output) throw new X25Error('X25_INVALID_STATE', 'this X3PAD has been run already; make a new one');
    this.#output = output;
    const session = this.#session;
    if (input !== undefined) this.#typeAll(input).catch((error: unknown) => session.stop(toError(error)));
    try {
      await interpret(session, this.#command);
      return { errors: session.errors };
    } finally {
      this.#finished = true;
      session.pad.discardInput();
    }
  }

  /** Types bytes, or a string as UTF-8. Resolves when none is left waiting: await it, and any amount is safe. */
  type(text: string | Uint8Array): Promise<void> {
    return inTurn(this.#session.options.clock, this.#type(text));
  }

  async #type(text: string | Uint8Array): Promise<void> {
    if (typeof text !== 'string' && !isBytes(text))
      throw invalidPayload('what is typed', text, 'a string or a Uint8Array');
    const { pad, inputEnded } = this.#session;
    if (this.#finished || inputEnded) throw new X25Error('X25_INVALID_STATE', "X3PAD's input has ended");
    pad.type(typeof text === 'string' ? Buffer.from(text) : text);
    await new Promise<void>((resolve) => pad.watchers.when(() => pad.typeAhead === 0, resolve));
  }

  /** The BREAK key. It does not wait behind what has been typed. */
  pressBreak(): void {
    const session = this.#session;
    const { pad } = session;
    if (pad.state === 'transfer') pad.pressBreak();
    else if (pad.state === 'waiting' || session.running) session.abort();
    else notify<X3PADEvents, 'suspended'>(this, logUnheard, 'suspended');
  }

  /** Goes from data transfer to the prompt at once, even if the host has turned the escape character off. */
  escape(): void {
    this.#session.reportUnsent(this.#session.pad.escape());
  }

  /** Ends the input. What has been typed is still acted on, and then X3PAD exits. */
  end(): void {
    this.#session.inputEnded = true;
    this.#session.pad.watchers.check();
  }

  /** Exits at once, clearing any call. */
  stop(): void {
    this.#session.stop();
  }

  async #typeAll(input: NonNullable<X3PADTerminal['input']>): Promise<void> {
    for await (const piece of typeof input === 'string' || isBytes(input) ? [input] : input) {
      if (!this.#finished) await this.type(piece);
      if (this.#finished) return;
    }
    this.end();
  }
}
