/** Errors that say where in the text they arose. */
import { toError } from '../../base/errors';
import { printable } from '../../trace/text';
import { nameIn } from '../basics/constants';
import { SCF_ERROR, ScfError } from '../basics/errors';

export interface Place {
  /** Absent for the text that the caller gave. */
  readonly file: string | undefined;
  readonly line: number;
  readonly column: number;
}

export function fault({ file, line, column }: Place, error: keyof typeof SCF_ERROR, message: string): ScfError {
  return new ScfError(error, message, { file, line, column });
}

const LONGEST_CAUSE = 1000;

/** Why a file could not be used. The system's message repeats the file's name, however long that is. */
export function spellCause(cause: unknown): string {
  return printable(toError(cause).message.slice(0, LONGEST_CAUSE));
}

/** Runs `work`, and gives a place to any refusal of the operator's, which knows nothing of the text. */
export function at<T>(place: Place | ((refusal: ScfError) => Place), work: () => T): T {
  try {
    return work();
  } catch (thrown) {
    if (!(thrown instanceof ScfError) || thrown.line !== undefined) throw thrown;
    const { file, line, column } = typeof place === 'function' ? place(thrown) : place;
    throw Object.assign(thrown, { line, column }, file === undefined ? {} : { file });
  }
}

/** The message, behind its place. */
function describeFault({ file, line, column, message }: ScfError): string {
  return `${file === undefined ? '' : `${file}, `}line ${line}, column ${column}: ${message}`;
}

/** The fault as the output and the log show it. */
export function errorLine(error: ScfError): string {
  return `ERROR ${error.error} at ${describeFault(error)}\n`;
}

/** The fault as the caller of `scf` gets it. */
export function finalError(error: ScfError, output: string): ScfError {
  const { attribute, file, line, column, cause } = error;
  const details = { attribute, file, line, column, cause, output };
  return new ScfError(nameIn(SCF_ERROR, error.error) ?? 'BAD_VALUE', describeFault(error), details);
}
