/** The start of a dump's row: a margin, and a number that may be an offset. */
import { OD_DIGITS } from './offsets';
import { type Suspicion, SWAPPED } from './rivals';
import { LONGEST_ROW, readRow } from './row';

export interface Lead {
  /** Indentation, or an arrow. It tells the two sides of a conversation apart. */
  readonly margin: string;
  /** Only the digits. */
  readonly offset: string;
  /** It has a colon, a `+` or a `%`, which data would not have. */
  readonly isLabel: boolean;
  /** It has `0x`. */
  readonly isAddress: boolean;
  /** It has a symbol behind it, as in a debugger. */
  readonly isNamed: boolean;
  /** The spaces between the offset and `text`. */
  readonly indent: number;
  readonly text: string;
  /** `text` begins with hex. */
  readonly hasHex: boolean;
}

const LEAD = new RegExp(
  [
    /^(?<margin>\s*(?:(?:>\s*)+|[<-]\s+|\|\s*)?)/,
    // A segment, or the upper half of a long address.
    /(?:[0-9a-f]{4}:(?=[0-9a-f]{4}\s\s)|[0-9a-f]{8}(?:`|_(?=\w{8}\s\s)))?/,
    /(?<prefix>0x|[+%[])?(?<offset>[0-9a-f]{1,16})(?:[h\]]|(?<=\w{8})\.)?/,
    // A debugger names the symbol.
    /(?<symbol> <[^>]*>)?/,
    /(?<colon> ?:)?(?:(?: -| ?\|)(?= ))?(?<gap>\s*)/,
  ]
    .map(({ source }) => source)
    .join(''),
  'i',
);
const HEX = /^(?:0x|\\x|%h|\$)?[0-9a-f]+h?(?![\w:/]|\.\d+\.)/i;
const TAB = '    ';

/** A log's time stamp and what follows it, or a pager's prompt. */
const STAMP = /^.{0,80}?(?:\d\d:\d\d:\d\d|\d\.\d{6}\]|--More--).{0,80}?\s/;
/** Behind a stamp, an offset must stand out: by a colon, by a wide gap, or as the one that closes `hexdump -C`. */
const CLEAR_OFFSET = /(?:0x)?0[0-9a-f]{2,15}(?::\s|\s\s)\s*[0-9a-f]{2}|0[0-9a-f]{7}$/;
/** A router pads its decimal offsets with spaces. */
const PADDED_OFFSET = /\s\d{1,4}:\s[0-9a-f]{2}(?:\s?[0-9a-f]{2}|\s\s|$)/;
const LOG_PREFIX = new RegExp(`${STAMP.source}(?=${CLEAR_OFFSET.source}|${PADDED_OFFSET.source})`, 'i');

function isRow(text: string): boolean {
  const row = readRow(text, { hasOffset: true, columnAbove: undefined });
  return typeof row !== 'string' && row.octets.length > 0;
}

/** A time or an IP address begins as punctuated hex does, so such hex counts only if the whole row can be read. */
function beginsWithHex(text: string): boolean {
  return HEX.test(text) || (/^[$%\\]?\w+[:._]\S/.test(text) && isRow(text));
}

export function readLead(whole: string): Lead | undefined {
  const line = whole.replace(LOG_PREFIX, '');
  const match = LEAD.exec(line);
  if (!match) return undefined;
  const { margin = '', prefix, offset = '', symbol, colon, gap = '' } = match.groups ?? {};
  let text = line.slice(match[0].length).trimEnd();
  // With no space behind it, a colon may be part of the hex, unless the number is as round as an offset.
  if (gap === '' && text !== '' && !(colon && /..[08]$/.test(offset) && /^\w+\s/.test(text))) return undefined;
  // strace draws a box round its rows.
  if (margin.includes('|')) text = text.replace(/\s\|$/, '').trimEnd();
  const isLabel = colon !== undefined || prefix === '+' || prefix === '%';
  const [isAddress, isNamed, indent] = [prefix === '0x', symbol !== undefined, gap.replaceAll('\t', TAB).length];
  return { margin, offset, isLabel, isAddress, isNamed, indent, text, hasHex: beginsWithHex(text) };
}

function isLikeXxd({ offset, isLabel, isAddress }: Lead): boolean {
  return isLabel && !isAddress && offset.length === 8;
}

/** Whether a dump that begins with this row may come from a tool that prints the machine's words. */
export function suspicionOf(lead: Lead): Suspicion | undefined {
  const { offset, isLabel, isAddress, isNamed, text } = lead;
  // A debugger's addresses seldom begin at 0.
  const isDebugger = isAddress && isLabel && (isNamed || /[^0]/.test(offset));
  if (isDebugger && /^0x|^[01]{8}\t/.test(text)) return 'certain';
  // `od -An` prints octal words, and the first of an XOT header looks like an offset.
  if (offset === '000000' && /^[0-7]{6}\b/.test(text) && /^(>[> ]* )? $/.test(lead.margin)) return 'certain';
  // Groups of two octets are plain xxd's.
  return isLikeXxd(lead) && /^0+$/.test(offset) && /^\w{6}/.test(text) ? 'likely' : undefined;
}

/** The same for rows without offsets. `od -An` begins each with one space, and prints whole words in lower case. */
export function suspicionOfBare(line: string): Suspicion | undefined {
  const [row, more] = /^(?:>[> ]{0,9} )? [0-9a-f]{4,16}((?: [0-9a-f]{4,16}){1,63})?(?:\s\s.*|\s?)$/.exec(line) ?? [];
  return more ? 'likely' : row ? 'possible' : undefined;
}

/** Some layouts give away that their numbers are not octets in order. `above` is the row above, if there is one. */
export function whyNotOctets(lead: Lead, above: Lead | undefined): string | undefined {
  const { offset, isLabel, isAddress, indent, text } = lead;
  if (!above && offset.length === OD_DIGITS && !isLabel && !isAddress && !/^(0x|\$|%h|\\x)/i.test(text)) {
    // Words are read only with a text column, which can show their order.
    if (/^\w{4}/.test(text)) return /[^\w\s]/.test(text) ? undefined : SWAPPED;
    // GNU's `od` sets decimal numbers wider apart than hex, and without a leading zero. BSD's sets hex wide too.
    const isBsd = indent === 4 && /^\d\d( {2}\d\d)*$/.test(text);
    const isHex = /^[0-9a-f]{2}\b/i.test(text) && (indent === 1 || isBsd || /[^\d\s]|\b0\d|\d \d\d\b/.test(text));
    if (!isHex) return 'this dump is not in hex; use hexdump -C, xxd or od -t x1';
  }
  // `xxd -e` pushes a short word to the right, where its low octets belong.
  const digits = /^(\w+)\s{5}/.exec(text)?.[1]?.length ?? 0;
  const isPushedRight = indent > 1 && indent !== above?.indent && [4, 8, 16, 32].includes(indent - 1 + digits);
  return isLikeXxd(lead) && isPushedRight ? SWAPPED : undefined;
}

/** Data can begin with zeros too, as an XOT header does, so a bare number counts as an offset only on evidence. */
export function beginsDump(lead: Lead, nextLine: string): boolean {
  const { margin, offset, isLabel, indent, text, hasHex } = lead;
  if (!hasHex) return false;
  // A heading may begin with a word such as "Add:".
  if (isLabel) return /\d/.test(offset) || /^\w+\s\w+\s/.test(text) || isRow(text);
  const isZero = /^0+$/.test(offset);
  const isEvenlySpaced = indent === 1 || (/[<>]/.test(margin) && /^\w+(\s\s|\t)/.test(text));
  const isXotHeader = offset.length === 4 && isEvenlySpaced && /^(0x(?!0000))?0[0-9a-f]{3}/i.test(text);
  if (isZero && offset.length > 2 && !isXotHeader) return true;
  if (/^0.+0$/.test(offset) && margin.trim() === '' && indent > 1 && /^[0-9a-f]{2}\s/i.test(text)) return true;
  if (text.length > LONGEST_ROW || !(isZero || offset.length > 3)) return false;

  const row = readRow(text, { hasOffset: true, columnAbove: undefined });
  if (typeof row === 'string') return false;
  const { length } = row.octets;
  if (offset.length === 1) return length > 1;
  // A few marks behind typed hex, such as `...`, prove nothing.
  if (row.hasColumn && (length >= 8 || offset.startsWith('0') || /\w\S*$/.test(text))) {
    const whole = readRow(offset + ' '.repeat(indent) + text, { hasOffset: false, columnAbove: undefined });
    // Octets that leave no mark fit a column either way, so the lengths of the row and of its column decide.
    const column = new RegExp(`\\s([|*>].{${length}}[|*<]|\\s\\..{${length - 1}})$`);
    const isOfItsLength = length % 16 === 0 || (offset.startsWith('0') && column.test(text));
    if (typeof whole === 'string' || !whole.hasColumn || isOfItsLength) return true;
  }
  // The next row's number is further on by the length of this row. An XOT header is that length itself.
  const next = readLead(nextLine)?.offset;
  const here = Number.parseInt(offset.slice(-12), 16);
  if (next?.length !== offset.length || length % 8 !== 0 || here === length) return false;
  // No message begins with a single octet of zeros.
  const isLikeOffset =
    offset.length === 2 ? indent > 1 || !text.startsWith('00') : offset.startsWith('0') || offset.length >= 8;
  return isLikeOffset && Number.parseInt(next.slice(-12), 16) - here === length;
}
