/** One row of a dump, after its offset: groups of hex, and perhaps a text column, which may itself look like hex. */
import { Buffer } from 'buffer';
import { isColumnOf } from './column';
import { readLoose } from './loose';
import { SWAPPED } from './rivals';

export interface Row {
  readonly octets: Buffer;
  readonly hasColumn: boolean;
  /** The octets in each word, if nothing in the row shows that they stand in their own order. Otherwise 0. */
  readonly wordWidth: number;
}

/** What is known of a row from the lines around it. */
export interface RowContext {
  readonly hasOffset: boolean;
  /** Whether the row above has a text column, if there is a row above. */
  readonly columnAbove: boolean | undefined;
}

interface Group {
  readonly gap: string;
  readonly digits: string;
  /** Where it ends in the text. */
  readonly end: number;
  /** The octets in the row up to there. */
  readonly count: number;
}

/** No dump tool writes longer rows. The limit keeps the search for a text column linear. */
export const LONGEST_ROW = 400;
/** More spaces than this are padding in front of a text column. */
const WIDEST_GAP = 4;
const GROUP = /(\s*|-|\s+[-|]\s+)(?:0x)?((?:[0-9a-f]{2})+)(?=[\s|*]|-[0-9a-f]|$)/giy;

const MISMATCH = 'the text column does not show the hex beside it; if you changed either, delete the column';

function groupsOf(text: string): Group[] {
  let count = 0;
  return Array.from(text.matchAll(GROUP), ({ 0: whole, 1: gap = '', 2: digits = '', index }) => {
    count += digits.length / 2;
    return { gap, digits, end: index + whole.length, count };
  });
}

/** A tool prints groups of one width, evenly spaced. Only the first and the last may be short. */
function isRegular(groups: readonly Group[]): boolean {
  const width = Math.max(...groups.slice(0, groups.length > 2 ? 2 : 1).map(({ digits }) => digits.length));
  return groups.every(({ gap, digits }, i) => {
    const isOuter = i === 0 || i === groups.length - 1;
    return gap.length <= WIDEST_GAP && (isOuter ? digits.length <= width : digits.length === width);
  });
}

function octetsOf(groups: readonly Group[]): Buffer {
  return Buffer.from(groups.map(({ digits }) => digits).join(''), 'hex');
}

function swapped(groups: readonly Group[]): Buffer {
  return Buffer.concat(groups.map(({ digits }) => Buffer.from(digits, 'hex').reverse()));
}

/** The groups after which the rest of the text shows the row so far. */
function columnStarts(text: string, groups: readonly Group[], octets: Buffer): Group[] {
  const starts = groups.filter(
    ({ end, count }) => end < text.length && isColumnOf(text.slice(end), octets.subarray(0, count)),
  );
  const regular = starts.filter((start) => isRegular(groups.slice(0, groups.indexOf(start) + 1)));
  return regular.length > 0 ? regular : starts;
}

function rowOf(groups: readonly Group[], column: string): Row | string {
  const [first, last] = [groups[0]?.digits ?? '', groups.at(-1)];
  const mayBeSwapped = column === '' || isColumnOf(column, swapped(groups));
  const missing = first.length - (last?.digits.length ?? 0);
  // `xxd -e` pushes a short last word to the right, where its low octets belong.
  const isPushedRight =
    missing > 0 && last?.gap === ' '.repeat(missing + 1) && groups.at(-2)?.gap.length !== missing + 1;
  if (mayBeSwapped && column !== '' && isPushedRight) return SWAPPED;
  const isInWords = mayBeSwapped && (missing === 0 || isPushedRight);
  return { octets: octetsOf(groups), hasColumn: column !== '', wordWidth: isInWords ? first.length / 2 : 0 };
}

function twoReadings(shorter: number, longer: number): string {
  return `this row is either ${shorter} octets and their text, or ${longer} octets; delete the text column`;
}

/** Whether what follows the hex is placed like a text column, although it is not the text of that hex. */
function hasFalseColumn(text: string, groups: readonly Group[], { hasOffset, columnAbove }: RowContext): boolean {
  const rest = text.slice(groups.at(-1)?.end);
  if (/^\s*(#|\/\/|\/\*)/.test(rest)) return hasOffset && columnAbove === true;
  if (columnAbove) return true;
  // Dots mixed with letters or digits. Dots alone add no octets, and may only say that more follows.
  if (!hasOffset) return /\s\s(\S*\..*\w|\S*\w\S*\.\S)/.test(text) && /^\s/.test(rest);
  // Tabs that have become spaces leave wide gaps too, but all of one width.
  const isEven =
    (columnAbove === false || groups.length > 2) && groups.slice(2).every(({ gap }) => gap === groups[1]?.gap);
  return (!isEven && groups.some(({ gap }) => gap.length > WIDEST_GAP)) || /^\s\s/.test(rest);
}

/** Punctuated hex may have a text column too, behind its widest gap. Read as more hex, `...AB` would add an octet. */
function beforeColumn(text: string, { columnAbove }: RowContext): Buffer | undefined {
  if (text.length > LONGEST_ROW) return undefined;
  const [widest] = [...text.matchAll(/\s{2,}|\t|\s(?=\|)/g)].sort((a, b) => b[0].length - a[0].length);
  if (!widest) return undefined;
  const [octets, column] = [readLoose(text.slice(0, widest.index)), text.slice(widest.index)];
  const isText = columnAbove || /[^0-9a-f\s]/i.test(column);
  return typeof octets !== 'string' && isText && isColumnOf(column, octets) ? octets : undefined;
}

function looseRow(text: string, context: RowContext): Row | string {
  const shown = beforeColumn(text, context);
  const octets = shown ?? readLoose(text);
  return typeof octets === 'string' ? octets : { octets, hasColumn: shown !== undefined, wordWidth: 0 };
}

/** The row, or what is wrong with it. */
export function readRow(text: string, context: RowContext): Row | string {
  const groups = text.length > LONGEST_ROW ? [] : groupsOf(text);
  const last = groups.at(-1);
  if (!last) return looseRow(text, context);
  const { columnAbove } = context;
  const isPlainHex = last.end === text.length && isRegular(groups);
  const hasGap = groups.some(({ gap }) => gap.length > 1);
  if (isPlainHex && !(columnAbove ?? hasGap)) return rowOf(groups, '');

  const [start, other] = columnStarts(text, groups, octetsOf(groups));
  if (start && other) return twoReadings(start.count, other.count);
  if (start) {
    const hex = groups.slice(0, groups.indexOf(start) + 1);
    if (isPlainHex && !columnAbove) {
      if (groups[hex.length]?.gap === ' ') return rowOf(groups, '');
      // Many tools put a wider gap after every fourth or eighth octet.
      if (start.count % 4 === 0 && start.count < 16) return twoReadings(start.count, last.count);
    }
    return rowOf(hex, text.slice(start.end));
  }
  if (isPlainHex) return rowOf(groups, '');
  if (isColumnOf(text.slice(last.end), swapped(groups)) && last.end < text.length) return SWAPPED;
  const loose = looseRow(text, context);
  if ((typeof loose !== 'string' && loose.hasColumn) || !hasFalseColumn(text, groups, context)) return loose;
  const isTypo =
    typeof loose === 'string' && /^\s+(\w+)/.exec(text.slice(last.end))?.[1]?.length === last.digits.length;
  return isTypo ? loose : MISMATCH;
}
