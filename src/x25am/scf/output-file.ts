/** The files that TRACE and LOG write. One that fails is closed and reported, and stops neither a command nor a line. */
import { show, toError } from '../../base/errors';
import type { AppendFile, Files } from '../../base/files';
import type { Context } from './context';
import { fault, spellCause } from './faults';
import type { Token } from './scanner';

export class OutputFile {
  readonly name: string;
  readonly #role: string;
  readonly #report: Context['report'];
  #file: AppendFile | undefined;

  /** `checkExisting` throws if a file that is there already must not be added to. */
  constructor(
    role: 'trace' | 'log',
    token: Token,
    { files, report }: Context,
    checkExisting?: (files: Files, name: string) => void,
  ) {
    this.name = token.text;
    this.#role = role;
    this.#report = report;
    const problem = `cannot open the ${role} file ${show(this.name)}`;
    if (!files) throw fault(token, 'MISSING_ITEM', `${problem}: give scf the option files, such as diskFiles()`);
    try {
      this.#file = files.append(this.name);
      if (!this.#file.created) checkExisting?.(files, this.name);
    } catch (cause) {
      this.close();
      throw Object.assign(fault(token, 'BAD_VALUE', `${problem}: ${spellCause(cause)}`), { cause });
    }
  }

  get isOpen(): boolean {
    return this.#file !== undefined;
  }

  write(bytes: Uint8Array): void {
    try {
      this.#file?.write(bytes);
    } catch (cause) {
      this.#fail(cause);
      this.close();
    }
  }

  close(): void {
    const file = this.#file;
    this.#file = undefined;
    try {
      file?.close();
    } catch (cause) {
      this.#fail(cause);
    }
  }

  #fail(cause: unknown): void {
    const message = `SCF cannot write to the ${this.#role} file ${show(this.name)}, and has closed it`;
    this.#report(new Error(`${message}: ${toError(cause).message}`, { cause }));
  }
}
