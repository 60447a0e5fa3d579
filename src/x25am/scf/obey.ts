/** The text, and the files that it obeys, as one run of statements. */
import { show } from '../../base/errors';
import { type Files, readText } from '../../base/files';
import { printable } from '../../trace/text';
import { fault, spellCause } from './faults';
import { Scanner, type Statement, type Token } from './scanner';

const DEEPEST_OBEY = 16;
/** Files that each obey the next several times would otherwise multiply the work. */
const MOST_OBEYS = 1000;

export class Sources {
  readonly #files: Files | undefined;
  /** The innermost is last. */
  readonly #open: { readonly name: string | undefined; readonly scanner: Scanner }[];
  #obeyed = 0;

  constructor(text: string, files: Files | undefined) {
    this.#files = files;
    this.#open = [{ name: undefined, scanner: Scanner.of(text, undefined) }];
  }

  next(): Statement | undefined {
    for (let source = this.#open.at(-1); source; source = this.#open.at(-1)) {
      const statement = source.scanner.nextStatement();
      if (statement) return statement;
      this.#open.pop();
    }
    return undefined;
  }

  /** The file's statements come next. */
  obey(token: Token): void {
    const name = token.text;
    const refuse = (error: Parameters<typeof fault>[1], why: string): Error =>
      fault(token, error, `cannot obey ${show(name)}: ${why}`);
    if (!this.#files) throw refuse('MISSING_ITEM', 'give scf the option files, such as diskFiles()');
    if (this.#open.some((source) => source.name === name)) throw refuse('BAD_VALUE', 'it would obey itself');
    if (this.#open.length > DEEPEST_OBEY) throw refuse('NO_MEMORY', `files may nest only ${DEEPEST_OBEY} deep`);
    if (++this.#obeyed > MOST_OBEYS) throw refuse('NO_MEMORY', `one run may obey only ${MOST_OBEYS} files`);
    try {
      this.#open.push({ name, scanner: Scanner.of(readText(this.#files, name), printable(name)) });
    } catch (cause) {
      throw Object.assign(refuse('BAD_VALUE', spellCause(cause)), { cause });
    }
  }

  close(): void {
    this.#open.length = 0;
  }
}
