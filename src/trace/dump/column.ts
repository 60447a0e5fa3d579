/** Checks a dump's text column against the octets of its row. */
import type { Buffer } from 'buffer';

/** What a column shows for an octet: a character, one of the three wild cards below, or nothing. */
type Charset = (octet: number) => string;

/** Any mark but a letter or a digit. Tools differ in what they show for a control. */
const MARK = '.';
/** Such a mark, or a blank. */
const BLANK = ' ';
/** A place at either end where a tool may draw a frame, such as `|` or `*`. */
const FRAME = '\0';
const FRAMES = '|*<>[]()#;:/\'"';
const LETTER = /[0-9a-z]/i;

function printable(octet: number): string {
  return octet >= 0x20 && octet < 0x7f ? String.fromCharCode(octet) : MARK;
}

/** Some tools show the upper half in a code page, where its controls and its space may leave no mark. */
const ascii: Charset = (octet: number): string =>
  (octet > 0x7f && octet <= 0xa0) || octet === 0xad ? BLANK : printable(octet);
/** PowerShell leaves NUL blank. */
const blankNul: Charset = (octet: number): string => (octet === 0 ? '' : octet > 0x7f ? BLANK : printable(octet));
const blankControls: Charset = (octet: number): string => (octet < 0x20 || octet > 0x7e ? '' : printable(octet));
/** Cisco IOS ignores the top bit. */
const sevenBits: Charset = (octet: number): string => printable(octet & 0x7f);

/** By the high half of the octet. The letters and digits are the same in every Latin code page. */
const EBCDIC_ROWS: Readonly<Record<number, string>> = {
  4: '  ',
  8: '.abcdefghi',
  9: '.jklmnopqr',
  10: '..stuvwxyz',
  12: '.ABCDEFGHI',
  13: '.JKLMNOPQR',
  14: '. STUVWXYZ',
  15: '0123456789',
};
const ebcdic: Charset = (octet: number): string => EBCDIC_ROWS[octet >> 4]?.[octet & 0x0f] ?? MARK;
const ebcdicCapitals: Charset = (octet: number): string => (octet >= 0x80 && octet < 0xc0 ? MARK : ebcdic(octet));

/** Mainframes may print two columns side by side. */
const LAYOUTS: readonly (readonly Charset[])[] = [
  [ascii],
  [blankNul],
  [sevenBits],
  [ebcdic],
  [ebcdicCapitals],
  [ebcdic, ascii],
  [ascii, ebcdic],
];

function fits(glyph: string, mark: string | undefined): boolean {
  if (mark === undefined) return false;
  if (glyph === FRAME) return FRAMES.includes(mark);
  if (glyph === MARK || glyph === BLANK) return !LETTER.test(mark);
  return mark === glyph || (mark === MARK && !LETTER.test(glyph));
}

function matches(marks: string, octets: Buffer, layout: readonly Charset[]): boolean {
  // A glyph that may be missing leaves more than one place in `marks` that the match could have reached.
  let places = [0];
  const step = (glyph: string): boolean => {
    if (glyph === '') return true;
    const next = places.filter((at) => fits(glyph, marks[at])).map((at) => at + 1);
    places = glyph === BLANK || glyph === FRAME ? [...new Set([...places, ...next])] : next;
    return places.length > 0;
  };
  const frame = (): boolean => step(FRAME) && step(FRAME);
  const shows = (charset: Charset): boolean => frame() && octets.every((octet) => step(charset(octet))) && frame();
  return layout.every(shows) && places.includes(marks.length);
}

/** Whether `column` shows `octets` as text. Spaces are ignored, because tools add them and mail drops them. */
export function isColumnOf(column: string, octets: Buffer): boolean {
  const marks = column.replace(/\s/g, '');
  // Without a frame, a column with blanks for controls is too much like more hex.
  if (/^[|*>].*[|*<]$/.test(marks) && matches(marks, octets, [blankControls])) return true;
  return LAYOUTS.some(
    (layout) => marks.length <= layout.length * (octets.length + 4) && matches(marks, octets, layout),
  );
}
