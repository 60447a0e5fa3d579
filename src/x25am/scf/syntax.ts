/** The shape that commands share: `verb [type] [name | (name, ...)] {, item [value]}`. */
import { show } from '../../base/errors';
import type { ScfError } from '../basics/errors';
import { fault, type Place } from './faults';
import type { Scanner, Statement, Token } from './scanner';

export const OBJECT_TYPES = ['LINE', 'SU', 'DEVICE', 'PROCESS', 'SUBSYS', 'PROFILE'] as const;

export type ObjectType = (typeof OBJECT_TYPES)[number];

/** A word or a string, or an opening parenthesis with its `items`. */
export interface Value extends Token {
  readonly items?: Iterable<Value>;
}

/** An attribute or an option. */
export interface Item {
  /** In upper case. */
  readonly name: string;
  readonly place: Token;
  readonly value: Value | undefined;
}

export interface Command {
  /** In upper case. */
  readonly verb: string;
  readonly place: Place;
  readonly type: ObjectType | undefined;
  readonly names: Iterable<Token>;
  readonly items: readonly Item[];
}

/** A list of pairs is the deepest value that any attribute takes. */
const DEEPEST_LIST = 2;

/** More than there are attributes, so a command that has this many is refused for one of them. */
const MOST_ITEMS_KEPT = 1000;

const NO_EQUALS = ' (a space, not =, goes before a value)';

/** Reads a statement's tokens in order, from the one after its verb. */
export class Cursor {
  readonly verb: Token;
  readonly #rest: Scanner;
  #last: Token;
  #next: Token | undefined;

  constructor({ verb, rest }: Statement, from?: Cursor) {
    this.verb = verb;
    this.#rest = rest;
    this.#last = from ? from.#last : verb;
    this.#next = from ? from.#next : rest.next();
  }

  get isAtEnd(): boolean {
    return this.#next === undefined;
  }

  /** Another cursor at the same place. */
  fork(): Cursor {
    return new Cursor({ verb: this.verb, rest: this.#rest.fork() }, this);
  }

  peek(): Token | undefined {
    const token = this.#next;
    if (token?.kind === 'error') throw fault(token, 'BAD_VALUE', token.text);
    return token;
  }

  /** Takes the next token, if it is of one of these kinds. */
  take(...kinds: Token['kind'][]): Token | undefined {
    const token = this.peek();
    if (!token || !kinds.includes(token.kind)) return undefined;
    this.#last = token;
    this.#next = this.#rest.next();
    return token;
  }

  /** Takes the next token, if it is one of these words in any case. */
  keyword<Word extends string>(words: readonly Word[]): Word | undefined {
    const text = this.peek()?.text.toUpperCase();
    const word = words.find((each) => each === text);
    return word && this.take('word') && word;
  }

  /** Takes the next token, if it is a whole number. */
  number(): number | undefined {
    return /^\d{1,9}$/.test(this.peek()?.text ?? '') ? Number(this.take('word', 'string')?.text) : undefined;
  }

  end(wanted = 'the end of the command'): void {
    if (this.peek()) throw this.expected(wanted);
  }

  expected(wanted: string): ScfError {
    const token = this.peek();
    if (token) {
      const got = token.isSecret ? 'part of a NUI' : show(token.text);
      return fault(token, 'BAD_VALUE', `expected ${wanted}, got ${got}`);
    }
    const last = this.#last;
    const hint = last.kind === ',' ? '; to continue it, end the line with &' : '';
    return fault({ ...last, column: last.end }, 'MISSING_ITEM', `expected ${wanted}, but the command ends${hint}`);
  }
}

export function parseCommand(cursor: Cursor): Command {
  const next = cursor.peek();
  if (next?.text.startsWith('/')) throw fault(next, 'BAD_VALUE', '/OUT file/ is not supported: the output is returned');
  const type = cursor.keyword(OBJECT_TYPES);
  if (!type && /^[a-z]+$/i.test(next?.text ?? ''))
    throw cursor.expected('LINE, SU, DEVICE, PROCESS, PROFILE or a name');
  const names = parseNames(cursor);
  const items: Item[] = [];
  while (cursor.take(',')) {
    const item = parseItem(cursor);
    if (items.length < MOST_ITEMS_KEPT) items.push(item);
  }
  cursor.end('a comma or the end of the command');
  return { verb: cursor.verb.text.toUpperCase(), place: cursor.verb, type, names, items };
}

function parseNames(cursor: Cursor): Iterable<Token> {
  const single = cursor.take('word');
  if (single) return [single];
  if (!cursor.take('(')) return [];
  return parseList(cursor, (list) => {
    const name = list.take('word');
    if (!name) throw list.expected('a name');
    return name;
  });
}

function parseItem(cursor: Cursor): Item {
  const text = cursor.peek()?.text ?? '';
  const place = /^[a-z][a-z\d]*$/i.test(text) && cursor.take('word');
  if (!place) {
    const hint = /^\d/.test(text) ? ' (a pair or a list goes in parentheses)' : '';
    throw cursor.expected(`the name of an attribute or option${hint}${text.includes('=') ? NO_EQUALS : ''}`);
  }
  const name = text.toUpperCase();
  if (name === 'LIKE') cursor.keyword(OBJECT_TYPES);
  return { name, place, value: parseValue(cursor, 0) };
}

function parseValue(cursor: Cursor, depth: number): Value | undefined {
  const open = depth < DEEPEST_LIST ? cursor.take('(') : undefined;
  if (!open) return cursor.take('word', 'string');
  if (cursor.take(')')) return listValue(open, []);
  const items = parseList(cursor, (list) => {
    const value = parseValue(list, depth + 1);
    if (!value) throw list.expected('a value');
    return value;
  });
  return listValue(open, items);
}

/** Spelled out, since V8 makes a spread that adds a field in long-lived memory. */
function listValue({ kind, text, file, line, column, end, isSecret }: Token, items: Iterable<Value>): Value {
  return { kind, text, file, line, column, end, isSecret, items };
}

/** From just inside the opening parenthesis. It is checked now and parsed again when read, so it takes no memory. */
function parseList<T>(cursor: Cursor, parseOne: (list: Cursor) => T): Iterable<T> {
  const start = cursor.fork();
  for (const _ of eachInList(cursor, parseOne));
  return { [Symbol.iterator]: (): Iterator<T> => eachInList(start.fork(), parseOne) };
}

function* eachInList<T>(cursor: Cursor, parseOne: (list: Cursor) => T): Generator<T> {
  do yield parseOne(cursor);
  while (cursor.take(','));
  if (!cursor.take(')')) throw cursor.expected('a comma or a closing parenthesis');
}

/** The command's items by name. None may come twice, and with `known` there may be no others. */
export function itemsByName({ verb, items }: Command, known?: readonly string[]): Map<string, Item> {
  const byName = new Map<string, Item>();
  for (const item of items) {
    if (known && !known.includes(item.name)) {
      const choices = known.length > 0 ? `it takes ${known.join(', ')}` : 'it takes none';
      throw fault(item.place, 'BAD_VALUE', `${verb} has no option ${show(item.name)}; ${choices}`);
    }
    if (byName.has(item.name)) throw fault(item.place, 'BAD_VALUE', `${show(item.name)} may appear only once`);
    byName.set(item.name, item);
  }
  return byName;
}

/** Whether an option that takes no value is there. */
export function hasFlag(options: ReadonlyMap<string, Item>, name: string): boolean {
  const value = options.get(name)?.value;
  if (value) throw fault(value, 'BAD_VALUE', `${name} takes no value, got ${show(value.text)}`);
  return options.has(name);
}
