import { Buffer } from 'buffer';
import { ignore, isThenable } from './async';
import { viewOf } from './bytes';
import { invalid, invalidPayload, isBytes, isOptions } from './check';
import { callSafely, logUnheard } from './emitter';
import { show } from './errors';

/** A file that is open for adding to. */
export interface AppendFile {
  /** Whether opening it created it. */
  readonly created: boolean;
  /** Adds all of `bytes`, or throws. */
  write(bytes: Uint8Array): void;
  close(): void;
}

/**
 * The files that X3PAD and SCF use: `diskFiles()` from `x25am/node`, `memoryFiles()`, or your own. A method that
 * fails throws; a `code` in Node's style (`ENOENT`, `EACCES`) on the error picks the Guardian error number shown.
 */
export interface Files {
  /** The whole of a file. */
  read(name: string): Uint8Array;
  /** Opens a file for adding to, and creates it if it is missing. */
  append(name: string): AppendFile;
}

/** Files held in memory, starting with `initial`. Names match exactly; strings are stored as UTF-8. */
export function memoryFiles(initial: Readonly<Record<string, string | Uint8Array>> = {}): Files {
  if (!isOptions(initial)) throw invalidPayload('the files', initial, 'an object with a key for each file');
  for (const [name, content] of Object.entries(initial)) {
    if (typeof content !== 'string' && !isBytes(content))
      throw invalidPayload(show(name), content, 'a string or bytes');
  }
  const files = new Map(Object.entries(initial).map(([name, content]) => [name, [Buffer.from(content)]]));
  return {
    read(name: string): Uint8Array {
      const pieces = files.get(name);
      if (!pieces) throw Object.assign(new Error(`no such file: ${show(name)}`), { code: 'ENOENT' });
      return Buffer.concat(pieces);
    },
    append(name: string): AppendFile {
      const created = !files.has(name);
      const pieces = files.get(name) ?? [];
      files.set(name, pieces);
      return { created, write: (bytes: Uint8Array): void => void pieces.push(Buffer.from(bytes)), close(): void {} };
    },
  };
}

/** A file whose `write` returns promises fails once this many bytes wait for them. */
const MOST_UNWRITTEN = 16 * 2 ** 20;

/** Checks the shape of a user's `Files`, and gives a stand-in that fails only by throwing, whatever theirs does. */
export function checkFiles(name: string, files: Files): Files {
  if (typeof files?.read !== 'function' || typeof files.append !== 'function') {
    throw invalid(name, files, 'an object with read and append, such as diskFiles() or memoryFiles()');
  }
  const refuse = (method: string, result: unknown, allowed: string): never => {
    callSafely(() => result, ignore);
    throw invalidPayload(`the result of ${name}.${method}`, result, allowed);
  };
  return {
    read(file: string): Uint8Array {
      const bytes = files.read(file);
      return isBytes(bytes) ? bytes : refuse('read', bytes, 'a Uint8Array, returned at once');
    },
    append(file: string): AppendFile {
      const opened = files.append(file);
      const isFile = typeof opened?.write === 'function';
      return isFile ? guarded(opened) : refuse('append', opened, 'an object with write and close, returned at once');
    },
  };
}

/** As with a stream, a write that rejects makes the next `write` or `close` throw. After `close` it is logged. */
function guarded(file: AppendFile): AppendFile {
  let unwritten = 0;
  let failure: Error | undefined;
  let hasFailed = false;
  let isClosed = false;
  const onFailure = (error: Error): void => {
    if (hasFailed) return;
    hasFailed = true;
    if (isClosed) logUnheard(error);
    else failure = error;
  };
  const throwFailure = (): void => {
    const error = failure;
    failure = undefined;
    if (error) throw error;
  };
  return {
    created: file.created,
    write(bytes: Uint8Array): void {
      throwFailure();
      if (unwritten > MOST_UNWRITTEN) throw new Error(`${unwritten} bytes are still waiting to be written`);
      const result: unknown = file.write(bytes);
      if (!isThenable(result)) return;
      const { length } = bytes;
      unwritten += length;
      callSafely(() => result.then(() => (unwritten -= length)), onFailure);
    },
    close(): void {
      isClosed = true;
      const result = file.close();
      callSafely(() => result, onFailure);
      throwFailure();
    },
  };
}

/**
 * A text file's bytes, however an editor saved it: without a byte-order mark, and as UTF-8 if it was UTF-16.
 * Any other encoding passes unchanged.
 */
export function plainText(bytes: Uint8Array): Buffer {
  const [first, second, third] = bytes;
  if (first === 0xef && second === 0xbb && third === 0xbf) return viewOf(bytes.subarray(3));
  if (first === 0xff && second === 0xfe) return Buffer.from(new TextDecoder('utf-16le').decode(bytes));
  if (first === 0xfe && second === 0xff) return Buffer.from(new TextDecoder('utf-16be').decode(bytes));
  return viewOf(bytes);
}

/** A text file as a string, with its line ends as they are. */
export function readText(files: Files, name: string): string {
  return plainText(files.read(name)).toString('utf8');
}
