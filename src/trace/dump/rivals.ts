/**
 * Some layouts are shared by tools that mean different octets by them: `0110 0013` is `10 01 13 00` to a little-endian
 * machine. Only the content can tell, so each reading is tried as an X.25 message.
 */
import { Buffer } from 'buffer';
import { looksLikeXot } from '../capture/xot-stream';
import { explain } from '../explain';

/**
 * How strongly the layout suggests a tool that prints the machine's words. Words are refused:
 *
 * - `possible`: if only another reading is a message.
 * - `likely`: if another reading is a message.
 * - `certain`: unless the reading as they stand is the only message.
 */
export type Suspicion = 'possible' | 'likely' | 'certain';

export const SWAPPED =
  'this dump is in words: either its octets are in order, or a little-endian machine swaps the octets of each word; ' +
  'use hexdump -C, xxd -g 1 or od -t x1';
const NOT_HEX = 'this dump is either in hex, or in octal or binary; use hexdump -C, plain xxd or od -t x1';
const TIMED = 'this row begins either with a time or with octets; delete the time, or write all the octets alike';
const TIME = /^(?:\[\s*\d+\.\d{6}\]|\[?[0-2]\d:[0-5]\d:[0-5]\d(?:[.,]\d+)?\]?)(?=\s[^:]+$)/;
/** No message is longer, so more octets than this need not be tried. */
const LONGEST = 4200;

function isMessage(bytes: Buffer): boolean {
  return looksLikeXot(bytes, 0) || explain(bytes).error === undefined;
}

/** `od` fills its last word with zeros. */
function isPaddedMessage(bytes: Buffer, padding: number): boolean {
  if (isMessage(bytes)) return true;
  return padding > 0 && bytes.at(-1) === 0 && isPaddedMessage(bytes.subarray(0, -1), padding - 1);
}

function swapped(words: readonly string[]): Buffer {
  return Buffer.concat(words.map((word) => Buffer.from(word, 'hex').reverse()));
}

/** The other octets that the same digits may stand for, each with the message that says so. */
function* rivalsOf(bytes: Buffer, width: number): Generator<[Buffer, string], void> {
  const words = bytes.toString('hex').match(new RegExp(`.{1,${width * 2}}`, 'g')) ?? [];
  if (words.every((word) => /^[01]{8}$/.test(word)))
    yield [Buffer.from(words.map((word) => Number.parseInt(word, 2))), NOT_HEX];
  if (words.every((word) => /^[01][0-7]{5}$/.test(word)))
    yield [swapped(words.map((word) => Number.parseInt(word, 8).toString(16).padStart(4, '0'))), NOT_HEX];
  yield [swapped(words), SWAPPED];
}

/** Why words of `width` octets cannot be taken as they stand, if they cannot. */
export function whyNotInOrder(octets: Buffer, width: number, suspicion: Suspicion): string | undefined {
  const bytes = octets.subarray(0, LONGEST);
  const fits = isMessage(bytes);
  if (fits && suspicion === 'possible') return undefined;
  for (const [rival, problem] of rivalsOf(bytes, width))
    if (!rival.equals(bytes) && isPaddedMessage(rival, width - 1)) return problem;
  return !fits && suspicion === 'certain' ? SWAPPED : undefined;
}

/** A log's time stamp reads as hex. It is suspected where a message begins behind it. */
export function whyNotUntimed(row: string, octets: Buffer): string | undefined {
  const digits = TIME.exec(row)?.[0].replace(/\D/g, '').length;
  return digits && isMessage(octets.subarray(digits / 2)) ? TIMED : undefined;
}
