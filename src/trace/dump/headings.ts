/** Tells the lines around a dump from its rows, so that skipping a line never drops data. */
import { LONGEST_ROW } from './row';

const TIME = /\d+[/-]\d\d[/-]\d\d\d*|\d\d:\d\d:\d\d[.,]\d+/;
const IP_ADDRESS = /\d+\.\d+\.\d+\.\d+(?::\d+)?/;
const NOT_DATA = new RegExp(`${TIME.source}|${IP_ADDRESS.source}|= \\d+;`, 'g');
const HEX_RUN = /(?:\b|\\?x)(?:[0-9a-f]{2}[\s,:.-]+(?:0x)?[0-9a-f]{2}|[0-9a-f]{4,})\b|\\x/i;

/** Whether a line that reads as hex is also a ruler, a packet's number, a date or a time. */
export function mayBeHeading(line: string): boolean {
  if (line.length > LONGEST_ROW) return false;
  return /^\d\d$|^00\s+01\s+02\s+03[\s\w-]+0[7f]$|^20\d\d-[01]\d-[0-3]\d$|^\[?(\d{4}-\d\d-\d\d |\d\d:\d\d:\d\d\.)[\d:.]+\]?$/i.test(
    line,
  );
}

/** Whether a line that is not hex is plainly a heading: a rule, socat's date, or a label with no hex behind it. */
export function isPlainHeading(line: string): boolean {
  if (line.length > LONGEST_ROW) return false;
  if (/^[-=+\s]+$|^\d{4}\/\d\d\/\d\d [\d:.]+ +length=/.test(line)) return true;
  return /^[a-z][\w\s[\]]*[g-z][\w\s[\]]*[:=]/i.test(line) && !HEX_RUN.test(line.replace(NOT_DATA, ''));
}

/** Wireshark's details show a field's bits as in `0100 .... = Version: 4`. */
export function isBitField(line: string): boolean {
  return /^(?:[01.]{4} ){2,8}= /.test(line);
}

/** Whether a line that is not hex is too much like a row to be skipped. */
export function isDamagedRow(line: string, isUnderRow: boolean): boolean {
  if (isBitField(line)) return false;
  const start = line.slice(0, LONGEST_ROW);
  if (/^[0-9a-f]{2}[\s,]+[0-9a-f]{2}\b(?![:/.])|^[0-9a-f]{4,}[g-z]?[0-9a-f]*$/i.test(start)) return /\d/.test(start);
  // Perhaps an offset and its hex, behind something unknown.
  if (isUnderRow && /\s0[0-9a-f]{2,}:?\s+[0-9a-f]{2}[0-9a-f\s]{3}/i.test(start.replace(/^[a-z ]+:/i, ''))) return true;
  const [, first = '', second] =
    /^\w*\d\w*:?(\s+(?:[0-9a-f]{2})+(?!\S))(\s+(?:[0-9a-f]{2})+(?!\S))?/i.exec(start) ?? [];
  return first !== '' && (isUnderRow || second !== undefined);
}

/** Whether `line` holds the row before the one at `offset`, behind something unknown such as a quote or a log's words. */
export function holdsRowBefore(line: string, offset: string): boolean {
  const rows = line
    .slice(0, LONGEST_ROW)
    .matchAll(/\b(?:0x)?([0-9a-f]{3,12}):?(?=(?:[\s,:.-]+(?:0x|\$)?(?:[0-9a-f]{2})+\b){4})/gi);
  return [...rows].some(
    ([, before = '']) =>
      before.length === offset.length &&
      [8, 16, 32].includes(Number.parseInt(offset, 16) - Number.parseInt(before, 16)),
  );
}

/** The length of what stands before the octets of an array in a program, such as `char packet[] = `, or 0. */
export function declarationLength(line: string): number {
  const start = line.slice(0, LONGEST_ROW);
  return (
    /^(?:[a-z_][\w\s*&<>[\]:;]*=\s*(?:new )?)(?:[\w[\]]*\s*(?=\{)|(?=\[|"\\x))|^\[\]byte(?=\{)/i.exec(start)?.[0]
      .length ?? 0
  );
}
