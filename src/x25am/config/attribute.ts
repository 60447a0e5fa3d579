/**
 * What an attribute is. The tables of attributes give the types, the checks, SCF's syntax and the docs. The one-line
 * comment on each attribute is what editors show, and its meaning in docs/reference/attributes.md.
 */
import { Buffer } from 'buffer';
import { isBytes } from '../../base/check';

interface Bounds {
  readonly min: number;
  readonly max: number;
}

interface Choices {
  readonly choices: readonly (string | number)[];
  /** Other spellings, in upper case, and the choice that each stands for. */
  readonly synonyms?: Readonly<Record<string, string | number>>;
}

export type AttributeKind =
  | ({ readonly kind: 'integer'; readonly unit?: string } & Bounds)
  /** Hundredths of a second. SCF also writes one as 5:27.67. */
  | ({ readonly kind: 'time' } & Bounds)
  | { readonly kind: 'switch' }
  /** Bits a second, kept as SCF spells them: CLOCK600. The number alone will do. */
  | { readonly kind: 'speed' }
  | ({ readonly kind: 'choice' } & Choices)
  /** Any number of the choices. */
  | ({ readonly kind: 'choices' } & Choices)
  /** A string of at most `most` decimal digits, hexadecimal digits, or printable ASCII characters. */
  | { readonly kind: 'digits' | 'hex' | 'text'; readonly most: number }
  | ({ readonly kind: 'pair' } & Bounds)
  /** A pair whose first number is not above its second. */
  | ({ readonly kind: 'range' } & Bounds)
  /** At most `most` numbers, or pairs of numbers. */
  | ({ readonly kind: 'list' | 'pairs'; readonly most: number } & Bounds);

export type Pair = readonly [number, number];
export type AttributeValue = number | boolean | string | readonly (string | number | Pair)[];

export type Attribute = AttributeKind & {
  /** Absent if there is none, or if it follows from other attributes, as its comment then says. */
  readonly default?: AttributeValue;
  /** Only a modifier of the line's process: ALTER DEVICE changes it, and ALTER LINE does not. */
  readonly modifier?: true;
  /** Other names, such as that of the modifier which sets the same thing. */
  readonly aliases?: readonly string[];
};

export type AttributeTable = Readonly<Record<string, Attribute>>;

type Choice<A> = A extends { choices: readonly (infer C)[] } ? C : never;
type Spelling<A> = Choice<A> | (A extends { synonyms: infer S } ? keyof S : never);
type AnyCase<S> = S extends string ? S | Lowercase<S> : S;

interface Values<A> {
  integer: number;
  time: number;
  switch: boolean;
  speed: string;
  choice: Choice<A>;
  choices: readonly Choice<A>[];
  digits: string;
  hex: string;
  text: string;
  pair: Pair;
  range: Pair;
  list: readonly number[];
  pairs: readonly Pair[];
}

interface Inputs<A> extends Omit<Values<A>, 'choice' | 'choices' | 'hex' | 'list' | 'speed'> {
  speed: string | number;
  choice: AnyCase<Spelling<A>>;
  choices: readonly AnyCase<Spelling<A>>[];
  hex: string | Uint8Array;
  list: number | readonly (number | string)[];
}

/** The checked values of a table's attributes. One without a default may be `undefined`. */
export type ConfigOf<Table extends AttributeTable> = {
  readonly [Name in keyof Table]:
    | Values<Table[Name]>[Table[Name]['kind']]
    | (Table[Name] extends { default: unknown } ? never : undefined);
};

type Aliases<A> = A extends { aliases: readonly (infer Alias extends string)[] } ? Alias : never;

/** What a user may give for a table's attributes. */
export type OptionsOf<Table extends AttributeTable> = {
  // An attribute keeps its doc comment only where its name is not remapped.
  -readonly [Name in keyof Table]?: Inputs<Table[Name]>[Table[Name]['kind']] | undefined;
} & { -readonly [Name in keyof Table as Aliases<Table[Name]>]?: Inputs<Table[Name]>[Table[Name]['kind']] | undefined };

/** What an attribute takes, in words. */
export function describeRange(attribute: AttributeKind): string {
  switch (attribute.kind) {
    case 'integer':
      return `an integer from ${attribute.min} to ${attribute.max}${attribute.unit ? ` (${attribute.unit})` : ''}`;
    case 'time':
      return `an integer from ${attribute.min} to ${attribute.max} (hundredths of a second)`;
    case 'switch':
      return 'true or false (ON or OFF)';
    case 'speed':
      return 'a speed such as CLOCK600';
    case 'choice':
      return `one of ${attribute.choices.join(', ')}`;
    case 'choices':
      return `a list of any of ${attribute.choices.join(', ')}`;
    case 'digits':
      return `a string of 0 to ${attribute.most} decimal digits`;
    case 'hex':
      return `a string of 0 to ${attribute.most} hexadecimal digits`;
    case 'text':
      return `a string of 0 to ${attribute.most} printable ASCII characters`;
    case 'pair':
      return `a pair of integers from ${attribute.min} to ${attribute.max}`;
    case 'range':
      return `a pair of integers from ${attribute.min} to ${attribute.max}, the lower first`;
    case 'list':
      return `a list of up to ${attribute.most} integers from ${attribute.min} to ${attribute.max}`;
    case 'pairs':
      return `a list of up to ${attribute.most} pairs of integers from ${attribute.min} to ${attribute.max}`;
  }
}

/** The value in its one stored form, or `undefined` if the attribute cannot have it. */
export function readValue(attribute: AttributeKind, value: unknown): AttributeValue | undefined {
  switch (attribute.kind) {
    case 'integer':
    case 'time':
      return readInteger(attribute, value);
    case 'switch':
      return readSwitch(value);
    case 'speed': {
      const text = typeof value === 'number' || typeof value === 'string' ? String(value) : '';
      const speed = /^(?:CLOCK)?([1-9]\d{1,7})$/i.exec(text)?.[1];
      return speed && `CLOCK${speed}`;
    }
    case 'choice':
      return readChoice(attribute, value);
    case 'choices': {
      const chosen = readEach(value, Infinity, (item) => readChoice(attribute, item));
      return chosen && attribute.choices.filter((choice) => chosen.includes(choice));
    }
    case 'digits':
      return readString(/^\d*$/, attribute.most, value);
    case 'hex': {
      const text = isBytes(value) && value.length <= attribute.most ? Buffer.from(value).toString('hex') : value;
      return readString(/^[\da-f]*$/i, attribute.most, text)?.toUpperCase();
    }
    case 'text':
      return readString(/^[ -~]*$/, attribute.most, value);
    case 'pair':
      return readPair(attribute, value);
    case 'range': {
      const pair = readPair(attribute, value);
      return pair && pair[0] <= pair[1] ? pair : undefined;
    }
    case 'list':
      // Network codes have leading zeros, so they are often written as strings.
      return readEach(value, attribute.most, (item) =>
        readInteger(attribute, typeof item === 'string' && /^\d+$/.test(item) ? Number(item) : item),
      );
    case 'pairs':
      return readEach(pairUp(value), attribute.most, (item) => shared(readPair(attribute, item)));
  }
}

export function readSwitch(value: unknown): boolean | undefined {
  if (typeof value === 'boolean') return value;
  return typeof value === 'string' && /^(on|off)$/i.test(value) ? value.length === 2 : undefined;
}

function readInteger({ min, max }: Bounds, value: unknown): number | undefined {
  return typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max ? value : undefined;
}

function readChoice({ choices, synonyms = {} }: Choices, value: unknown): string | number | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  const spelling = String(value).toUpperCase();
  return Object.hasOwn(synonyms, spelling) ? synonyms[spelling] : choices.find((choice) => `${choice}` === spelling);
}

function readString(pattern: RegExp, most: number, value: unknown): string | undefined {
  return typeof value === 'string' && value.length <= most && pattern.test(value) ? value : undefined;
}

function readPair(bounds: Bounds, value: unknown): Pair | undefined {
  const [first, second] = readEach(value, 2, (item) => readInteger(bounds, item)) ?? [];
  return first === undefined || second === undefined ? undefined : [first, second];
}

/** Pairs of octets, so there are 65,536 at most. */
const PAD_PAIRS = new Map<number, Pair>();

/** One command can give thousands of subdevices 126 PAD parameters each, so equal pairs are stored once. */
function shared(pair: Pair | undefined): Pair | undefined {
  if (!pair) return undefined;
  const key = pair[0] * 256 + pair[1];
  if (!PAD_PAIRS.has(key)) PAD_PAIRS.set(key, pair);
  return PAD_PAIRS.get(key);
}

/** A list of one item may be bare. */
function readEach<T>(value: unknown, most: number, read: (item: unknown) => T | undefined): T[] | undefined {
  const items: unknown[] = Array.isArray(value) ? value : [value];
  if (items.length > most) return undefined;
  const values = Array.from(items, read).filter((item) => item !== undefined);
  return values.length === items.length ? values : undefined;
}

/** Pairs may be written flat, as they go on the wire: 2, 0, 3, 126. */
function pairUp(value: unknown): unknown {
  if (!Array.isArray(value) || value.some(Array.isArray)) return value;
  return Array.from({ length: Math.ceil(value.length / 2) }, (_, i) => value.slice(2 * i, 2 * i + 2));
}
