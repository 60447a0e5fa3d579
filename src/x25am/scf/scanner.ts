/** Cuts text into statements and those into tokens, dropping comments and joining continued lines. It never throws. */
import { show } from '../../base/errors';
import type { Place } from './faults';

export interface Token extends Place {
  /** The text of an `error` is its message, so that the statements after it can still be read. */
  readonly kind: 'word' | 'string' | ',' | '(' | ')' | ';' | '&' | 'error';
  readonly text: string;
  /** The column just past it. */
  readonly end: number;
  /** From a NUI up to the next comma. It may hold a password, so no message and no log shows it. */
  readonly isSecret: boolean;
}

export interface Statement {
  readonly verb: Token;
  /** Stands just past the verb. */
  readonly rest: Scanner;
}

/** Files joined end to end keep their byte-order marks. */
const ROW = /\ufeff?([^\r\n]*)(?:\r\n?|\n|$)/y;
/** SCF's prompt, which comes along with commands copied from a manual or a log. */
const PROMPT = /^\s*\d*->/;
const NOT_SPACE = /\S/g;
const WORD_END = /[\s,();&"“”\p{Cc}]|==|--/gu;
/** Manuals and word processors curl their quotes. */
const CLOSING_QUOTES: Readonly<Record<string, RegExp>> = { '"': /"/g, "'": /'/g, '“': /[”"]/g, '‘': /[’']/g };

interface Position {
  row: string;
  line: number;
  /** Where in the row the next token begins. */
  start: number;
  /** Where in the text the next row begins. */
  nextRow: number;
  isAfterNui: boolean;
}

/** Keeps no token, since one statement may have millions. To read some twice, use `fork`. */
export class Scanner {
  readonly #text: string;
  readonly #file: string | undefined;
  readonly #at: Position;

  static of(text: string, file: string | undefined): Scanner {
    // DOS ends a file with Ctrl-Z.
    const body = text.trimEnd().replace(/\cZ$/, '');
    return new Scanner(body, file, { row: '', line: 0, start: 0, nextRow: 0, isAfterNui: false });
  }

  private constructor(text: string, file: string | undefined, at: Position) {
    this.#text = text;
    this.#file = file;
    this.#at = at;
  }

  /** Another scanner at the same place. */
  fork(): Scanner {
    return new Scanner(this.#text, this.#file, { ...this.#at });
  }

  /** Passes over what is left of this statement. */
  nextStatement(): Statement | undefined {
    const at = this.#at;
    while (this.next());
    at.isAfterNui = false;
    for (;;) {
      if (at.row[at.start] === ';') this.#moveTo(at.start + 1);
      else if (!this.#nextRow()) return undefined;
      const verb = this.next();
      if (verb?.kind === 'word' && /^comment\b/i.test(verb.text)) this.#skipComment();
      else if (verb) return { verb, rest: this };
    }
  }

  /** The next token of this statement, if it has one. */
  next(): Token | undefined {
    const at = this.#at;
    while (this.#isAtToken() && at.row[at.start] !== ';') {
      const token = this.#take();
      if (token.kind !== '&') return token;
      if (this.#isAtToken()) return mistake(token, '& must be the last thing on its line');
      // A blank or commented-out line leaves a continued command open.
      while (!this.#isAtToken()) {
        if (!this.#nextRow()) return mistake(token, 'the text ends after &, in the middle of a command');
      }
    }
    return undefined;
  }

  #isAtToken(): boolean {
    const { row, start } = this.#at;
    return start < row.length && !row.startsWith('==', start) && !row.startsWith('--', start);
  }

  #take(): Token {
    const at = this.#at;
    const { row, line, start } = at;
    const [kind, text, end] = tokenAt(row, start);
    this.#moveTo(end);
    if (kind === ',') at.isAfterNui = false;
    const isSecret = at.isAfterNui || /^nui[=:'‘]/i.test(text);
    at.isAfterNui ||= kind === 'word' && /^nui\b/i.test(text);
    return { kind, text, file: this.#file, line, column: start + 1, end: end + 1, isSecret };
  }

  #skipComment(): void {
    while (this.#at.row.trimEnd().endsWith('&') && this.#nextRow());
    this.#moveTo(this.#at.row.length);
  }

  #nextRow(): boolean {
    const at = this.#at;
    if (at.nextRow >= this.#text.length) return false;
    ROW.lastIndex = at.nextRow;
    at.row = ROW.exec(this.#text)?.[1] ?? '';
    at.nextRow = ROW.lastIndex;
    at.line++;
    this.#moveTo(PROMPT.exec(at.row)?.[0].length ?? 0);
    return true;
  }

  #moveTo(index: number): void {
    this.#at.start = indexOf(NOT_SPACE, this.#at.row, index);
  }
}

function mistake({ file, line, column, end, isSecret }: Token, text: string): Token {
  return { kind: 'error', text, file, line, column, end, isSecret };
}

type Scanned = [kind: Token['kind'], text: string, end: number];

function tokenAt(row: string, start: number): Scanned {
  const first = row.charAt(start);
  if (first === ',' || first === '(' || first === ')' || first === ';' || first === '&')
    return [first, first, start + 1];
  const closing = CLOSING_QUOTES[first];
  if (closing) return stringAt(row, start, closing);
  const end = indexOf(WORD_END, row, start);
  return end > start
    ? ['word', row.slice(start, end), end]
    : ['error', `unexpected character ${show(first)}`, start + 1];
}

/** A doubled quote stands for one. */
function stringAt(row: string, start: number, closing: RegExp): Scanned {
  for (let from = start + 1; ; ) {
    const end = indexOf(closing, row, from);
    if (end === row.length)
      return ['error', 'the quote is not closed on its line', row.trimEnd().endsWith('&') ? row.lastIndexOf('&') : end];
    if (row[end + 1] !== row[end]) return ['string', undoubled(row.slice(start + 1, end), closing), end + 1];
    from = end + 2;
  }
}

/** In pieces, since replacing millions of quotes at once takes forty times the string's memory. */
function undoubled(text: string, closing: RegExp): string {
  const pair = new RegExp(`(${closing.source})\\1`, 'g');
  const piece = new RegExp(`(?:${pair.source}|.){1,1000}`, 'gs');
  return text.replace(piece, (each) => each.replace(pair, '$1'));
}

/** Where a global pattern next matches, or the end of the row. */
function indexOf(pattern: RegExp, row: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.exec(row)?.index ?? row.length;
}
