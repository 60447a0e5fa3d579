/** One run through a text: takes each statement in turn, and keeps what ASSUME, ALLOW and OBEY have set. */
import { LONGEST_DELAY } from '../../base/clock';
import { show } from '../../base/errors';
import type { Files } from '../../base/files';
import { ScfError } from '../basics/errors';
import { COMMANDS } from './commands';
import type { Context } from './context';
import { at, fault } from './faults';
import { Sources } from './obey';
import type { Statement } from './scanner';
import { Cursor, parseCommand } from './syntax';

/** What differs between running a text and only checking it. */
export interface Environment extends Context {
  readonly files: Files | undefined;
  /** Throws to end the run. */
  beforeCommand?(): void;
  /** DELAY. */
  pause(ms: number): Promise<unknown> | undefined;
  /** Throws to end the run. `isAllowed` says that ALLOW covers the error. */
  failed(error: ScfError, isAllowed: boolean): void;
}

const NO_OUTPUT_FILE = 'the output is returned';

/** Commands that SCF has for every product, and why they cannot work here. */
const UNSUPPORTED: Readonly<Record<string, string>> = {
  LOG: NO_OUTPUT_FILE,
  OUT: NO_OUTPUT_FILE,
  SYSTEM: 'there is only one system',
  VOLUME: 'give OBEY the full name of its file',
};

export class Interpreter {
  /** No command is left to run. */
  isFinished = false;
  readonly #environment: Environment;
  readonly #sources: Sources;
  #errorsAllowed = 0;
  readonly #directives: Readonly<Record<string, (cursor: Cursor) => unknown>> = {
    ALLOW: (cursor): void => this.#allow(cursor),
    CONFIRM: (cursor): void => this.#confirm(cursor),
    DELAY: (cursor): unknown => this.#delay(cursor),
    EXIT: (cursor): void => this.#exit(cursor),
    OBEY: (cursor): void => this.#obey(cursor),
  };

  constructor(text: string, environment: Environment) {
    this.#environment = environment;
    this.#sources = new Sources(text, environment.files);
  }

  /** Synchronous up to the first command that has to wait. */
  async run(): Promise<void> {
    try {
      for (let statement = this.#sources.next(); statement; statement = this.#sources.next()) {
        this.#environment.beforeCommand?.();
        try {
          const waiting = this.#execute(statement);
          if (waiting) await waiting;
        } catch (thrown) {
          if (!(thrown instanceof ScfError)) throw thrown;
          this.fail(thrown);
        }
      }
    } finally {
      this.isFinished = true;
    }
  }

  fail(error: ScfError): void {
    this.#environment.failed(error, this.#errorsAllowed-- > 0);
  }

  /** Runs no more commands. */
  end(): void {
    this.#sources.close();
  }

  #execute(statement: Statement): unknown {
    const [first] = statement;
    if (first.kind === 'error') throw fault(first, 'BAD_VALUE', first.text);
    const verb = first.kind === 'word' ? first.text.toUpperCase() : '';
    const cursor = new Cursor(statement);
    // No property that an object inherits is in upper case.
    const directive = this.#directives[verb];
    if (directive) return directive(cursor);
    const command = COMMANDS[verb];
    if (command) return at(first, () => command(parseCommand(cursor), this.#environment));
    if (UNSUPPORTED[verb]) throw fault(first, 'BAD_VALUE', `${verb} is not supported: ${UNSUPPORTED[verb]}`);
    const known = [...Object.keys({ ...COMMANDS, ...this.#directives }), 'COMMENT'].sort().join(', ');
    const mayBeContinued = first.kind === ',' || (first.column > 1 && statement.length > 1);
    const hint = mayBeContinued
      ? 'if this continues a command, end the line before it with &'
      : `the commands are ${known}`;
    throw fault(first, 'BAD_VALUE', `unknown command ${show(first.text)}; ${hint}`);
  }

  /** `ALLOW (ALL | NO | count) (ERRORS | WARNINGS)`. Nothing here is a mere warning. */
  #allow(cursor: Cursor): void {
    const count = cursor.number() ?? (cursor.keyword(['ALL', 'NO']) === 'NO' ? 0 : Infinity);
    const what = cursor.keyword(['ERRORS', 'ERROR', 'WARNINGS', 'WARNING']);
    if (!what) throw cursor.expected('ERRORS or WARNINGS');
    cursor.end();
    if (what.startsWith('ERROR')) this.#errorsAllowed = count;
  }

  /** `CONFIRM [ON | OFF]`. A command that succeeds prints nothing either way. */
  #confirm(cursor: Cursor): void {
    cursor.keyword(['ON', 'OFF']);
    cursor.end('ON, OFF or the end of the command');
  }

  #delay(cursor: Cursor): unknown {
    const seconds = cursor.number();
    if (seconds === undefined) throw cursor.expected('a whole number of seconds');
    cursor.end();
    return this.#environment.pause(Math.min(seconds * 1000, LONGEST_DELAY));
  }

  #exit(cursor: Cursor): void {
    cursor.end();
    this.end();
  }

  #obey(cursor: Cursor): void {
    const name = cursor.take('word', 'string');
    if (!name) throw cursor.expected('the name of a file');
    cursor.end();
    this.#sources.obey(name);
  }
}
