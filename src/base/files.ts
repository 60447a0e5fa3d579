import { Buffer } from 'buffer';
import { viewOf } from './bytes';
import { invalid, invalidPayload, isBytes, isOptions } from './check';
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

export function checkFiles(name: string, files: Files): Files {
  if (typeof files?.read === 'function' && typeof files.append === 'function') return files;
  throw invalid(name, files, 'an object with read and append, such as diskFiles() or memoryFiles()');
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
