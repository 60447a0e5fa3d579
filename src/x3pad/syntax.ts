/** Cuts a command line into clauses and words, and says what is wrong with one. */
import { show } from '../base/errors';
import { LONGEST_COMMAND } from '../pad/command-line';

export interface Word {
  readonly text: string;
  /** In capitals, or empty if it was in quotation marks, so that `"on"` is never a keyword. */
  readonly keyword: string;
}

/** The words between two commas or semicolons. */
export interface Clause {
  readonly words: readonly Word[];
  readonly afterComma: boolean;
}

/** A line that cannot be run. `headline` is the manual's message; `message`, if any, is our explanation. */
export class Mistake extends Error {
  readonly headline: string;

  constructor(message: string, headline = 'INVALID COMMAND.') {
    super(message);
    this.headline = headline;
  }
}

/** Refuses `words` as the argument of `subject`. */
export function expected(subject: string, allowed: string, words: readonly Word[]): Mistake {
  const given = words.length === 0 ? 'nothing' : show(words.map(({ text }) => text).join(' '));
  return new Mistake(`${subject} takes ${allowed}, but was given ${given}.`);
}

/** The only word, if there is exactly one. */
export function only(words: readonly Word[]): Word | undefined {
  return words.length === 1 ? words[0] : undefined;
}

/** Looks up a word of the user's, which may be anything, even `constructor`. */
export function isKeyOf<T extends object>(table: T, key: string): key is keyof T & string {
  return Object.hasOwn(table, key);
}

export function clausesOf(line: string): Clause[] {
  if (/^\s*comment(\s|$)/i.test(line)) return [];
  if (new TextEncoder().encode(line).length > LONGEST_COMMAND) {
    throw new Mistake(`The line is longer than ${LONGEST_COMMAND} bytes.`);
  }
  const clauses: Clause[] = [];
  let words: Word[] = [];
  let afterComma = false;
  for (const [token, quoted] of line.matchAll(/"((?:[^"]|"")*)"|[^\s",;]+|[",;]/g)) {
    if (token.startsWith('==') || token.startsWith('--')) break;
    if (token === '"') throw new Mistake('A quotation mark is not closed. The mark itself is written """".');
    if (/\p{Cc}/u.test(token)) throw new Mistake(`${show(token)} holds a control character.`);
    if (token === ',' || token === ';') {
      if (words.length > 0) clauses.push({ words, afterComma });
      words = [];
      afterComma = token === ',';
    } else if (quoted === undefined) {
      words.push({ text: token, keyword: token.toUpperCase() });
    } else {
      words.push({ text: quoted.replaceAll('""', '"'), keyword: '' });
    }
  }
  if (words.length > 0) clauses.push({ words, afterComma });
  return clauses;
}

/** An X.121 address, in which hyphens are only for the eye. */
export function readAddress(subject: string, words: readonly Word[]): string {
  const digits = only(words)?.text.replaceAll('-', '') ?? '';
  if (/^\d{1,15}$/.test(digits)) return digits;
  throw expected(subject, 'an address of 1 to 15 digits', words);
}
