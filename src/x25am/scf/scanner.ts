/** Cuts text into statements and those into tokens, dropping comments and joining continued lines. It never throws. */
import { show } from '../../base/errors';
import type { Place } from './faults';

export interface Token extends Place {
  /** The text of an `error` is its message, so that the statements after it can still be read. */
  readonly kind: 'word' | 'string' | ',' | '(' | ')' | ';' | '&' | 'error';
  readonly text: string;
  /** The column just past it. */
  readonly end: number;
}

export type Statement = readonly [Token, ...Token[]];

/** SCF's prompt, which comes along with commands copied from a manual or a log. */
const PROMPT = /^\s*\d*->/;
const NOT_SPACE = /\S/g;
const WORD_END = /[\s,();&"“”\p{Cc}]|==|--/gu;
/** Manuals and word processors curl their quotes. */
const CLOSING_QUOTES: Readonly<Record<string, RegExp>> = { '"': /"/g, "'": /'/g, '“': /[”"]/g, '‘': /[’']/g };

/** Far more than any real command has. Each token is an object, so their number has to be bounded. */
const MOST_TOKENS = 500_000;

export function* scan(text: string, file: string | undefined): Generator<Statement> {
  let tokens: Token[] = [];
  let ampersand: Token | undefined;
  let isInComment = false;
  let line = 0;
  function add(token: Token): void {
    if (tokens.length < MOST_TOKENS) tokens.push(token);
    else if (tokens.length === MOST_TOKENS)
      tokens.push(mistake(token, `a command may have ${MOST_TOKENS} words and marks at most`));
  }
  function* finish(): Generator<Statement> {
    const statement = tokens;
    tokens = [];
    if (isStatement(statement)) yield statement;
  }
  for (const row of rowsOf(text)) {
    line++;
    // A blank or commented-out line has no tokens, so it leaves a continued command open.
    const found: Iterable<Token> = isInComment ? [] : tokensOf(row, file, line);
    for (const token of found) {
      if (ampersand?.line === line) add(mistake(ampersand, '& must be the last thing on its line'));
      ampersand = token.kind === '&' ? token : undefined;
      isInComment = tokens.length === 0 && token.kind === 'word' && /^comment\b/i.test(token.text);
      if (isInComment) break;
      if (token.kind === ';') yield* finish();
      else if (!ampersand) add(token);
    }
    isInComment &&= row.trimEnd().endsWith('&');
    if (!ampersand) yield* finish();
  }
  if (ampersand) add(mistake(ampersand, 'the text ends after &, in the middle of a command'));
  yield* finish();
}

function isStatement(tokens: readonly Token[]): tokens is Statement {
  return tokens.length > 0;
}

function mistake(token: Token, text: string): Token {
  return { ...token, kind: 'error', text };
}

function* rowsOf(text: string): Generator<string> {
  // DOS ends a file with Ctrl-Z, and files joined end to end keep their byte-order marks.
  const body = text.trimEnd().replace(/\cZ$/, '');
  for (const [, row = ''] of body.matchAll(/\ufeff?([^\r\n]*)(?:\r\n?|\n|$)/g)) yield row;
}

function* tokensOf(row: string, file: string | undefined, line: number): Generator<Token> {
  let start = indexOf(NOT_SPACE, row, PROMPT.exec(row)?.[0].length ?? 0);
  while (start < row.length && !row.startsWith('==', start) && !row.startsWith('--', start)) {
    const [kind, text, end] = tokenAt(row, start);
    yield { kind, text, file, line, column: start + 1, end: end + 1 };
    start = indexOf(NOT_SPACE, row, end);
  }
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
  let text = '';
  for (let from = start + 1; ; ) {
    const end = indexOf(closing, row, from);
    if (end === row.length)
      return ['error', 'the quote is not closed on its line', row.trimEnd().endsWith('&') ? row.lastIndexOf('&') : end];
    if (row[end + 1] !== row[end]) return ['string', text + row.slice(from, end), end + 1];
    text += row.slice(from, end + 1);
    from = end + 2;
  }
}

/** Where a global pattern next matches, or the end of the row. */
function indexOf(pattern: RegExp, row: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.exec(row)?.index ?? row.length;
}
