/** Runs X3PAD on the process's terminal, or on pipes. */
import { Buffer } from 'node:buffer';
import type { Readable, Writable } from 'node:stream';
import { deferred, ignore } from '../base/async';
import { checkBoolean, checkKeys, invalid, invalidPayload, isBytes } from '../base/check';
import { callSafely } from '../base/emitter';
import { X25Error } from '../base/errors';
import { BS, CR, DC2, DEL, LF } from '../pad/characters';
import { X3 } from '../pad/parameters';
import { rawMode, type Tty } from './terminal-modes';

/** What `runOnTerminal` needs of an `X3PAD`. */
interface TerminalProgram<Result> {
  readonly connected: boolean;
  readonly parameters: Readonly<Record<number, number>>;
  readonly typeAhead: number;
  run(terminal: { output: (bytes: Buffer) => unknown }): Promise<Result>;
  type(bytes: Uint8Array): Promise<void>;
  pressBreak(): void;
  escape(): void;
  end(): void;
  stop(): void;
  on(event: 'suspended', listener: () => void): unknown;
}

/** Options of `runOnTerminal`. */
export interface RunOnTerminalOptions {
  /** By default `process.stdin`. */
  input?: (Readable & Tty) | undefined;
  /** By default `process.stdout`. */
  output?: Writable | undefined;
  /** The character that stands for BREAK, or `null` for none. By default Ctrl-C on a terminal, and none on a pipe. */
  breakKey?: string | null | undefined;
  /** The key that reaches the prompt whatever the host has set, or `null`. By default Ctrl-] on a terminal. */
  escapeKey?: string | null | undefined;
  /**
   * Whether a terminal's Backspace key types BS while that is the CHARKILL character, and a pipe's line ends type CR.
   * True by default.
   */
  translate?: boolean | undefined;
}

/** A keyboard is read this far ahead of the PAD, so that BREAK and XON get past a paste that the host is holding up. */
const KEYBOARD_READ_AHEAD = 1024 * 1024;

/**
 * Runs an `X3PAD` with the terminal in raw mode, and restores the terminal however the run ends. SIGINT, SIGTERM,
 * SIGHUP and SIGQUIT clear the call and end the run, and the result's `signal` names them; a second one kills.
 */
export async function runOnTerminal<Result extends object>(
  program: TerminalProgram<Result>,
  options: RunOnTerminalOptions = {},
): Promise<Result & { readonly signal?: string }> {
  if (typeof program?.run !== 'function' || typeof program.pressBreak !== 'function')
    throw invalid('the first argument of runOnTerminal', program, 'an X3PAD');
  checkKeys('runOnTerminal options', options, ['input', 'output', 'breakKey', 'escapeKey', 'translate']);
  const { input = process.stdin, output = process.stdout } = options;
  if (typeof input?.pause !== 'function') throw invalidPayload('input', input, 'a readable stream');
  if (typeof output?.write !== 'function' || typeof output.on !== 'function') {
    throw invalid('output', output, 'a writable stream');
  }
  const isKeyboard = input.isTTY === true;
  const keys = specialKeys(program, options, isKeyboard);
  const translates = checkBoolean('translate', options.translate ?? true);
  const translate = !translates ? (bytes: Buffer): Buffer => bytes : isKeyboard ? backspace(program) : lineEnds();

  const ending: { signal?: string; error?: Error } = {};
  const onError = (error: Error): void => {
    ending.error ??= error;
    program.stop();
  };
  const onEnd = (): void => program.end();
  const onData = (chunk: unknown): void => callSafely(() => take(chunk), onError);
  const take = async (chunk: unknown): Promise<void> => {
    if (typeof chunk !== 'string' && !isBytes(chunk))
      throw invalidPayload('what the input gives', chunk, 'text or bytes');
    const typed = press(program, Buffer.from(chunk), keys, translate);
    const isAhead = program.typeAhead > (isKeyboard ? KEYBOARD_READ_AHEAD : 0);
    if (isAhead) input.pause();
    await typed;
    if (isAhead && input.listeners('data').includes(onData)) input.resume();
  };
  program.on('suspended', () => (program.connected ? remind(program, output) : program.stop()));

  let restore: () => void = ignore;
  // A terminal that cannot change its mode says so with an `error` event, so the listeners come first.
  input.on('data', onData).on('end', onEnd).on('close', onEnd).on('error', onError).resume();
  output.on('error', onError);
  try {
    restore = rawMode(input, (signal) => {
      ending.signal = signal;
      program.stop();
    });
    if (input.readableEnded || input.destroyed) onEnd();
    const result = await program.run({ output: (bytes) => write(output, bytes) });
    if (ending.error && !ending.signal) throw ending.error;
    return ending.signal ? { ...result, signal: ending.signal } : result;
  } finally {
    restore();
    input.off('data', onData).off('end', onEnd).off('close', onEnd).off('error', onError);
    // A stdin that was paused inside `data` goes on filling its buffer, and keeps the process alive until paused afresh.
    input.resume().pause();
    // The last write can still fail, as when a pipe's reader has gone, and that must not crash the process.
    callSafely(() => output.write('', (error) => error || output.off('error', onError)), ignore);
  }
}

/** Gives a promise if the stream is full. It does not wait for `drain`, which a destroyed stream never emits. */
function write(output: Writable, bytes: Buffer): Promise<void> | undefined {
  const { promise, resolve, reject } = deferred();
  const onClose = (): void => reject(new Error('the output was closed'));
  promise.catch(ignore);
  if (output.write(bytes, (error) => (error ? reject(error) : resolve()))) return undefined;
  output.once('close', onClose);
  return promise.finally(() => output.off('close', onClose));
}

/** Ctrl-C at the prompt exits. During a call it only shows this, so that a stray key press cannot end the call. */
function remind(program: TerminalProgram<unknown>, output: Writable): void {
  output.write('\r\nThe call is still up. Type RESUME, CLEAR or EXIT.');
  const showPromptAgain = Uint8Array.of(DC2);
  program.type(showPromptAgain).catch(ignore);
}

/** The keys that act at once instead of being typed, by their codes. */
type SpecialKeys = ReadonlyMap<number | undefined, () => void>;

function specialKeys(
  program: TerminalProgram<unknown>,
  options: RunOnTerminalOptions,
  isKeyboard: boolean,
): SpecialKeys {
  const { breakKey = isKeyboard ? '\x03' : null, escapeKey = isKeyboard ? '\x1d' : null } = options;
  return new Map([
    [codeOfKey('escapeKey', escapeKey), (): void => program.escape()],
    [codeOfKey('breakKey', breakKey), (): void => program.pressBreak()],
  ]);
}

function codeOfKey(name: string, key: string | null): number | undefined {
  if (key === null) return undefined;
  if (typeof key === 'string' && key.length === 1 && key.charCodeAt(0) <= DEL) return key.charCodeAt(0);
  throw invalid(name, key, "one ASCII character, such as '\\x03' for Ctrl-C, or null");
}

/** Resolves once the PAD has taken it all. */
function press(
  program: TerminalProgram<unknown>,
  chunk: Buffer,
  keys: SpecialKeys,
  translate: (bytes: Buffer) => Uint8Array,
): Promise<unknown> {
  const typed: Promise<void>[] = [];
  for (let rest = chunk; ; ) {
    const at = rest.findIndex((byte) => keys.has(byte));
    typed.push(program.type(translate(at < 0 ? rest : rest.subarray(0, at))).catch(ignoreIfExited));
    if (at < 0) return Promise.all(typed);
    keys.get(rest[at])?.();
    rest = rest.subarray(at + 1);
  }
}

/** What is typed after X3PAD has exited is of no interest. Any other refusal means that input was lost. */
function ignoreIfExited(error: unknown): void {
  if (!(error instanceof X25Error && error.code === 'X25_INVALID_STATE')) throw error;
}

/** Today's Backspace key sends DEL, where the hosts and PADs of X.25's day mostly expect BS. */
function backspace(program: TerminalProgram<unknown>): (bytes: Buffer) => Uint8Array {
  return (bytes) =>
    program.parameters[X3.characterDelete] === BS ? bytes.map((byte) => (byte === DEL ? BS : byte)) : bytes;
}

function lineEnds(): (bytes: Buffer) => Uint8Array {
  let afterCr = false;
  return (bytes) =>
    bytes
      .filter((byte) => {
        const repeats = afterCr && byte === LF;
        afterCr = byte === CR;
        return !repeats;
      })
      .map((byte) => (byte === LF ? CR : byte));
}
