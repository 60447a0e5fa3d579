/** The start of a dump's row: a margin, and a number that may be an offset. */
import { OD_DIGITS } from './offsets';
import { LONGEST_ROW, readRow, SWAPPED } from './row';

export interface Lead {
  /** Indentation, or an arrow. It tells the two sides of a conversation apart. */
  readonly margin: string;
  /** Only the digits. */
  readonly offset: string;
  /** It has a colon, a `+` or a `%`, which data would not have. */
  readonly isLabel: boolean;
  /** It has `0x`. */
  readonly isAddress: boolean;
  /** The spaces between the offset and `text`. */
  readonly indent: number;
  readonly text: string;
  /** `text` begins with hex. */
  readonly hasHex: boolean;
}

const LEAD = new RegExp(
  [
    /^(?<margin>\s*(?:[<>]\s+|\|\s*)?)/,
    // A segment, or the upper half of a long address.
    /(?:[0-9a-f]{4}:(?=[0-9a-f]{4}\s\s)|[0-9a-f]{8}`)?/,
    /(?<prefix>0x|[+%[])?(?<offset>[0-9a-f]{1,16})[h\]]?/,
    // A debugger names the symbol.
    /(?: <[^>]*>)?/,
    /(?<colon> ?:)?(?:(?: -| ?\|)(?= ))?(?<gap>\s*)/,
  ]
    .map(({ source }) => source)
    .join(''),
  'i',
);
const HEX = /^(?:0x|\\x|%h|\$)?[0-9a-f]+h?(?![\w:/]|\.\d+\.)/i;

/** A log's time stamp and what follows it, or a pager's prompt, in front of a row whose offset has a colon. */
const LOG_PREFIX =
  /^.{0,80}?(?:\d\d:\d\d:\d\d|\d\.\d{6}\]|--More--).{0,80}?\s(?=(?:0x)?0[0-9a-f]{2,15}:\s+[0-9a-f]{2})/i;

export function readLead(whole: string): Lead | undefined {
  const line = whole.replace(LOG_PREFIX, '');
  const match = LEAD.exec(line);
  if (!match) return undefined;
  const { margin = '', prefix, offset = '', colon, gap = '' } = match.groups ?? {};
  let text = line.slice(match[0].length).trimEnd();
  if (gap === '' && text !== '' && !(colon && offset.length > 2 && /^\w+\s/.test(text))) return undefined;
  // strace draws a box round its rows.
  if (margin.includes('|')) text = text.replace(/\s\|$/, '').trimEnd();
  const isLabel = colon !== undefined || prefix === '+' || prefix === '%';
  return { margin, offset, isLabel, isAddress: prefix === '0x', indent: gap.length, text, hasHex: HEX.test(text) };
}

/** Some layouts give away that their numbers are not octets in order. `start` is the dump's first offset. */
export function whyNotOctets(
  { margin, offset, isLabel, isAddress, indent, text }: Lead,
  start: string,
): string | undefined {
  if (offset.length === OD_DIGITS && !isLabel && text !== '') {
    // Words are read only with a text column, which can show their order.
    if (/^\w{4}/.test(text)) return /[^\w\s]/.test(text) ? undefined : SWAPPED;
    // GNU's `od` sets decimal numbers wider apart than hex, and without a leading zero. BSD's sets hex wide too.
    const isBsd = indent === 4 && /^\d\d( {2}\d\d)*$/.test(text);
    const isHex = /^[0-9a-f]{2}\b/i.test(text) && (indent === 1 || isBsd || /[^\d\s]|\b0\d|\d \d\d\b/.test(text));
    if (!isHex) return 'this dump is not in hex; use hexdump -C, xxd or od -t x1';
  }
  // A debugger's addresses do not begin at 0.
  const isDebuggersWord = isAddress && !(isLabel && /^0+$/.test(start)) && /^0x\w{4}/.test(text);
  // `xxd -e` pushes a short word to the right, where its low octets belong.
  const isLikeXxd = margin === '' && isLabel && !isAddress && offset.length === 8;
  const isPushedRight = isLikeXxd && /^(\w{4,6})\s{5}/.exec(text)?.[1]?.length === 9 - indent;
  return isDebuggersWord || isPushedRight ? SWAPPED : undefined;
}

/** Data can begin with zeros too, as an XOT header does, so a bare number counts as an offset only on evidence. */
export function beginsDump({ margin, offset, isLabel, indent, text, hasHex }: Lead, nextLine: string): boolean {
  if (!hasHex) return false;
  // A heading may begin with a word such as "Add:".
  if (isLabel) return /\d/.test(offset) || /^\w+\s\w+\s/.test(text);
  const isZero = /^0+$/.test(offset);
  const isXotHeader = offset.length === 4 && indent === 1 && /^0[0-9a-f]{3}/i.test(text);
  if (isZero && offset.length > 2 && !isXotHeader) return true;
  if (/^0.+0$/.test(offset) && margin.trim() === '' && indent > 1 && /^[0-9a-f]{2}\s/i.test(text)) return true;
  if (text.length > LONGEST_ROW || !(isZero || offset.length > 3)) return false;

  const row = readRow(text, { hasOffset: true, columnAbove: undefined });
  if (typeof row === 'string') return false;
  if (offset.length === 1) return row.octets.length > 1;
  if (row.hasColumn) {
    const whole = readRow(offset + ' '.repeat(indent) + text, { hasOffset: false, columnAbove: undefined });
    return typeof whole === 'string' || !whole.hasColumn;
  }
  // The next row's number is further on by the length of this row. An XOT header is that length itself.
  const next = readLead(nextLine)?.offset;
  const [here, length] = [Number.parseInt(offset.slice(-12), 16), row.octets.length];
  if (next?.length !== offset.length || length % 8 !== 0 || here === length) return false;
  const isLikeOffset = offset.length === 2 ? indent > 1 : offset.startsWith('0') || offset.length >= 8;
  return isLikeOffset && Number.parseInt(next.slice(-12), 16) - here === length;
}
