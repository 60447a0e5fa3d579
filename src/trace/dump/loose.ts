/** Hex as it is typed, or written in a program: any grouping, with punctuation, prefixes and comments. */
import { Buffer } from 'buffer';
import { show } from '../../base/errors';

const PUNCTUATION = /<Buffer|\b[bx]?['"]|[\s,;:.\-_'"`()[\]{}<>]+|(?=\\x)|\\$/gi;
const GROUP = /^(0x|\\x|%h|\$)?([0-9a-f]+)h?$/i;
/** Python writes the printable octets of a `bytes` as themselves. */
const PYTHON_BYTES = /^(?:\w+ = |bytearray\((?=.*\)$))?b(['"])(.*)\1(?:,|\)$(?<=^bytearray.*))?$/;
/** The first or last line of a wrapped `bytes`, with text in it. Its digits and punctuation would pass for hex. */
const WRAPPED_BYTES = /^(?:\((?=.*['"]$)|(?=.*\)$))b(['"])(?:\\x\w\w)*(?!\\x|\1)/;
const PYTHON_ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };
/** A longer word may be a payload, which does not belong in an error. */
const LONGEST_QUOTED = 8;

function named(word: string): string {
  return word.length > LONGEST_QUOTED ? `a word of ${word.length} characters` : show(word);
}

/** Java's casts go too. */
function withoutComments(text: string): string {
  return text.replace(/\/\*.*?(?:\*\/|$)|(?:#|\/\/).*|\(byte\)/gs, ' ');
}

/** One at a time, since a line may hold a million. */
function* wordsOf(text: string): Generator<string, void> {
  let start = 0;
  for (const { 0: gap, index } of text.matchAll(PUNCTUATION)) {
    yield text.slice(start, index);
    start = index + gap.length;
  }
  yield text.slice(start);
}

function pythonBytes(literal: string): Buffer {
  const unescaped = literal.replace(/\\x([0-9a-f]{2})|\\(.)/gi, (_, code: string | undefined, letter: string) =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : (PYTHON_ESCAPES[letter] ?? letter),
  );
  return Buffer.from(unescaped, 'latin1');
}

/**
 * The octets of a line that holds nothing else, or what is wrong with it.
 *
 * @param isCode The line is part of an array in a program, where a number without a prefix is decimal.
 */
export function readLoose(text: string, isCode = false): Buffer | string {
  const [, quote = '', literal = ''] = PYTHON_BYTES.exec(text) ?? [];
  if (literal.includes('\\x') && !literal.replace(/\\./g, '').includes(quote)) return pythonBytes(literal);
  if (WRAPPED_BYTES.test(text)) return 'these bytes are partly text; print them with .hex()';
  const isString = /\\x\w+\\x/.test(text);
  const octets = Buffer.allocUnsafe(Math.ceil(text.length / 2));
  let length = 0;
  for (const word of wordsOf(withoutComments(text))) {
    if (word === '') continue;
    const [, prefix, group] = GROUP.exec(word) ?? [];
    if (group === undefined) return `${named(word)} is not hex`;
    if (isCode && !prefix) return `${named(word)} has no 0x, so it may be decimal`;
    if (prefix === '\\x' && isString && group.length > 2) return `${named(word)} mixes an escape with text`;
    const digits = prefix ? group.padStart(2, '0') : group;
    if (digits.length % 2 === 1) return `${named(word)} has an odd number of hex digits; an octet takes two`;
    length += octets.write(digits, length, 'hex');
  }
  return octets.subarray(0, length);
}
