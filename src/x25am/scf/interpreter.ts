/** One run through a text: takes each statement in turn, and keeps what ALLOW, LOG and OBEY have set. */
import { Buffer } from 'buffer';
import { LONGEST_DELAY } from '../../base/clock';
import { show } from '../../base/errors';
import { printable } from '../../trace/text';
import { ScfError } from '../basics/errors';
import { COMMANDS } from './commands';
import type { Context } from './context';
import { at, errorLine, fault } from './faults';
import { HELP, help } from './help';
import { Sources } from './obey';
import { OutputFile } from './output-file';
import { onProfile } from './profiles';
import type { Statement, Token } from './scanner';
import { Cursor, parseCommand } from './syntax';
import { quote } from './values';

/** What differs between running a text and only checking it. */
export interface Environment extends Omit<Context, 'assumed' | 'systems'> {
  /** Throws to end the run. */
  beforeCommand?(): void;
  /** DELAY. */
  pause(ms: number): Promise<unknown> | undefined;
  /** Throws to end the run. `isAllowed` says that ALLOW covers the error. */
  failed(error: ScfError, isAllowed: boolean): void;
}

/** Commands that SCF has for every product, and why they cannot work here. */
const UNSUPPORTED: Readonly<Record<string, string>> = {
  OUT: 'the output is returned, and LOG copies it to a file',
  SYSTEM: 'there is only one system',
  VOLUME: 'give OBEY the full name of its file',
};

export class Interpreter {
  /** No command is left to run. */
  isFinished = false;
  readonly #environment: Environment;
  readonly #context: Context;
  readonly #sources: Sources;
  #log: OutputFile | undefined;
  #errorsAllowed = 0;
  readonly #directives: Readonly<Record<string, (cursor: Cursor) => unknown>> = {
    ALLOW: (cursor): void => this.#allow(cursor),
    CONFIRM: (cursor): void => this.#confirm(cursor),
    DELAY: (cursor): unknown => this.#delay(cursor),
    EXIT: (cursor): void => this.#exit(cursor),
    HELP: (cursor): void => this.#help(cursor),
    LOG: (cursor): void => this.#changeLog(cursor),
    OBEY: (cursor): void => this.#obey(cursor),
  };

  constructor(text: string, environment: Environment) {
    this.#environment = environment;
    const print = (render: () => string): void => environment.print(() => this.#logged(render()));
    this.#context = { ...environment, assumed: undefined, systems: new Map(), print };
    this.#sources = new Sources(text, environment.files);
  }

  /** Synchronous up to the first command that has to wait. */
  async run(): Promise<void> {
    try {
      for (let statement = this.#sources.next(); statement; statement = this.#sources.next()) {
        this.#environment.beforeCommand?.();
        if (this.#log) this.#logged(`-> ${forLog(statement)}\n`);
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
    if (this.#log) this.#logged(errorLine(error));
    this.#environment.failed(error, this.#errorsAllowed-- > 0);
  }

  /** Runs no more commands. */
  end(): void {
    this.#sources.close();
  }

  closeLog(): void {
    this.#log?.close();
    this.#log = undefined;
  }

  #logged(text: string): string {
    this.#log?.write(Buffer.from(text));
    return text;
  }

  #execute(statement: Statement): unknown {
    const first = statement.verb;
    if (first.kind === 'error') throw fault(first, 'BAD_VALUE', first.text);
    const verb = first.kind === 'word' ? first.text.toUpperCase() : '';
    const cursor = new Cursor(statement);
    // No property that an object inherits is in upper case.
    const directive = this.#directives[verb];
    if (directive) return directive(cursor);
    const handler = COMMANDS[verb];
    if (handler) {
      const command = parseCommand(cursor);
      return at(first, () => (command.type === 'PROFILE' ? onProfile : handler)(command, this.#context));
    }
    if (UNSUPPORTED[verb]) throw fault(first, 'BAD_VALUE', `${verb} is not supported: ${UNSUPPORTED[verb]}`);
    const known = Object.keys(HELP).join(', ');
    const mayBeContinued = first.kind === ',' || (first.column > 1 && !cursor.isAtEnd);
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

  #help(cursor: Cursor): void {
    const text = help(cursor);
    at(cursor.verb, () => this.#context.print(() => text));
  }

  /** `LOG [[TO] file [!] | STOP]`. On a NonStop, `!` empties the file first. `Files` can only add to one. */
  #changeLog(cursor: Cursor): void {
    const keyword = cursor.keyword(['TO', 'STOP']);
    const name = keyword === 'STOP' ? undefined : cursor.take('word', 'string');
    if (keyword === 'TO' && !name) throw cursor.expected('the name of a file');
    cursor.keyword(['!']);
    cursor.end();
    const next = name && new OutputFile('log', name, this.#context);
    this.closeLog();
    this.#log = next;
  }

  #obey(cursor: Cursor): void {
    const name = cursor.take('word', 'string');
    if (!name) throw cursor.expected('the name of a file');
    cursor.end();
    this.#sources.obey(name);
  }
}

/** In characters. Escaping a control character makes it many times as long. */
const LONGEST_LOGGED = 65_536;

/** A command on one line, without its comments or any password. */
function forLog({ verb, rest }: Statement): string {
  const tokens = rest.fork();
  let text = '';
  let previous: Token | undefined;
  for (let token: Token | undefined = verb; token && text.length <= LONGEST_LOGGED; token = tokens.next()) {
    const isJoined = !previous || token.kind === ',' || token.kind === ')' || previous.kind === '(';
    const start = token.text.slice(0, LONGEST_LOGGED + 1);
    const written = token.kind === 'string' ? quote(start) : start;
    text += `${isJoined ? '' : ' '}${token.isSecret || token.kind === 'error' ? '...' : written}`;
    previous = token;
  }
  return printable(text.length > LONGEST_LOGGED ? `${text.slice(0, LONGEST_LOGGED)}...` : text);
}
