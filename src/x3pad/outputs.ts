/** The four places that X3PAD writes to: the terminal, and the OUT, LOG and RECEIVE files. */
import { Buffer } from 'buffer';
import { isThenable } from '../base/async';
import { toError } from '../base/errors';
import type { AppendFile, Files } from '../base/files';
import type { Origin } from '../pad/printer';

/** Takes output for the terminal. A promise holds back the next piece. */
export type X3PADOutput = (bytes: Buffer) => unknown;

export type FileRole = 'OUTPUT' | 'LOG' | 'RECEIVE';

export interface OutputsOwner {
  onBusy(busy: boolean): void;
  /** The LOG or RECEIVE file could not be written, and has been closed. */
  onWriteError(role: FileRole, name: string, error: Error): void;
  /** There is nowhere left to write. */
  onFailure(error: Error): void;
}

export interface NamedFile {
  readonly name: string;
  readonly file: AppendFile;
}

export class Outputs {
  readonly #files: Files;
  readonly #owner: OutputsOwner;
  readonly #open = new Map<FileRole, NamedFile>();
  #terminal: X3PADOutput | undefined;
  #pendingWrites = 0;

  constructor(terminal: X3PADOutput, files: Files, owner: OutputsOwner) {
    this.#terminal = terminal;
    this.#files = files;
    this.#owner = owner;
  }

  get isBusy(): boolean {
    return this.#pendingWrites > 0;
  }

  nameOf(role: FileRole): string | undefined {
    return this.#open.get(role)?.name;
  }

  /** Throws if it cannot. The file has no role until `assign` gives it one. */
  open(name: string): NamedFile {
    return { name, file: this.#files.append(name) };
  }

  /** Gives the role to `next`, or to no file, and returns the name of the file that this closed. */
  assign(role: FileRole, next?: NamedFile): string | undefined {
    const previous = this.#open.get(role);
    if (next) this.#open.set(role, next);
    else this.#open.delete(role);
    try {
      previous?.file.close();
    } catch (error) {
      this.#owner.onWriteError(role, previous?.name ?? '', toError(error));
    }
    return previous?.name;
  }

  /** The prompt and the echo stay on the terminal when OUT is a file, or the user would be typing blind. */
  show(bytes: Buffer, origin: Origin): void {
    if (origin !== 'flow') this.write('LOG', bytes);
    if ((origin === 'data' || origin === 'signal') && this.#open.has('OUTPUT')) this.write('OUTPUT', bytes);
    else this.#toTerminal(bytes);
  }

  log(line: string): void {
    this.write('LOG', Buffer.from(`${line}\r\n`));
  }

  write(role: FileRole, bytes: Uint8Array): void {
    const open = this.#open.get(role);
    if (!open) return;
    try {
      open.file.write(bytes);
    } catch (thrown) {
      const error = toError(thrown);
      this.assign(role);
      if (role !== 'OUTPUT') this.#owner.onWriteError(role, open.name, error);
      else this.#owner.onFailure(new Error(`cannot write to the OUT file: ${error.message}`, { cause: error }));
    }
  }

  closeAll(): void {
    for (const role of [...this.#open.keys()]) this.assign(role);
  }

  #toTerminal(bytes: Buffer): void {
    const fail = (error: unknown): void => {
      this.#terminal = undefined;
      this.#owner.onFailure(toError(error));
    };
    try {
      const result = this.#terminal?.(bytes);
      if (!isThenable(result)) return;
      if (this.#pendingWrites++ === 0) this.#owner.onBusy(true);
      void Promise.resolve(result)
        .catch(fail)
        .then(() => --this.#pendingWrites === 0 && this.#owner.onBusy(false));
    } catch (error) {
      fail(error);
    }
  }
}
