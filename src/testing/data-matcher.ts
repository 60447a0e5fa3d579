/** What a test may write for a record or for user data, and how data is shown when it differs. */
import { Buffer } from 'buffer';
import { ignore, isThenable } from '../base/async';
import { viewOf } from '../base/bytes';
import { invalidPayload } from '../base/check';
import { isBytes, show, tagOf } from '../base/values';
import { spacedHex } from '../trace/describe';

/** A test runner's matcher, such as `expect.stringContaining('OK')`. It is tried on the text, and then on the bytes. */
interface AsymmetricMatcher {
  asymmetricMatch(other: unknown): boolean;
}

/**
 * Describes the data that a test expects. Text (as UTF-8) and bytes must equal all of it, a RegExp must match its text,
 * and a function must return true for it.
 */
export type DataMatcher = string | Uint8Array | RegExp | ((data: Buffer) => unknown) | AsymmetricMatcher;

const MOST_BYTES_SHOWN = 24;
const MOST_CHARACTERS_SHOWN = 120;

export function spellBytes(bytes: Uint8Array): string {
  const spaced = spacedHex(viewOf(bytes).subarray(0, MOST_BYTES_SHOWN));
  return bytes.length > MOST_BYTES_SHOWN ? `${spaced} ... (${bytes.length} bytes)` : spaced;
}

/** Text may have a few control characters, since line ends and field separators are common in it. */
function isText(data: Uint8Array): boolean {
  const text = viewOf(data).toString();
  const controls = text.match(/[^\P{Cc}\t\r\n]/gu)?.length ?? 0;
  return !text.includes('\ufffd') && controls * 4 <= text.length;
}

/** Quoted if it is text, and otherwise in hex. */
export function spellData(data: Uint8Array): string {
  if (!isText(data)) return `<${spellBytes(data)}>`;
  const text = viewOf(data).toString();
  const quoted = show(text.slice(0, MOST_CHARACTERS_SHOWN));
  return text.length > MOST_CHARACTERS_SHOWN ? `${quoted} ... (${data.length} bytes)` : quoted;
}

/** The bytes of something to send. */
export function bytesOf(name: string, data: unknown): Uint8Array {
  if (typeof data === 'string') return Buffer.from(data);
  if (isBytes(data)) return data;
  throw invalidPayload(name, data, 'a string or a Uint8Array');
}

export function isRegExp(value: unknown): value is RegExp {
  return tagOf(value) === 'RegExp';
}

function isAsymmetric(value: unknown): value is AsymmetricMatcher {
  return typeof Object(value).asymmetricMatch === 'function';
}

export function isMatcher(value: unknown): value is DataMatcher {
  const isLiteral = typeof value === 'string' || isBytes(value);
  return isLiteral || typeof value === 'function' || isRegExp(value) || isAsymmetric(value);
}

export function checkMatcher(name: string, value: unknown): DataMatcher {
  if (isMatcher(value)) return value;
  throw invalidPayload(name, value, "text, bytes, a RegExp, a function, or a test runner's asymmetric matcher");
}

export function spellMatcher(matcher: DataMatcher): string {
  if (typeof matcher === 'string' || isBytes(matcher)) return spellData(bytesOf('data', matcher));
  if (isRegExp(matcher)) return String(matcher);
  if (!isAsymmetric(matcher)) return `data that passes ${matcher.name || show(String(matcher))}`;
  const sample: unknown = Reflect.get(matcher, 'sample');
  return `${matcher}(${isRegExp(sample) ? sample : show(sample)})`;
}

/** Says how `data` fails to match, if it does. */
export function dataDifference(matcher: DataMatcher, data: Buffer): string | undefined {
  if (typeof matcher === 'string' || isBytes(matcher)) return byteDifference(bytesOf('data', matcher), data);
  return matches(matcher, data) ? undefined : 'it does not match';
}

function matches(matcher: Exclude<DataMatcher, string | Uint8Array>, data: Buffer): boolean {
  const utf8 = data.toString();
  // Binary data is read as one character for each byte, so that /^\xff/ finds its byte.
  const text = utf8.includes('\ufffd') ? data.toString('latin1') : utf8;
  if (isRegExp(matcher)) return text.search(matcher) >= 0;
  if (isAsymmetric(matcher)) {
    const passes = (form: unknown): boolean => matcher.asymmetricMatch(form);
    // `expect.not.stringContaining` passes whatever is no string, so the bytes alone must not satisfy it.
    return Reflect.get(matcher, 'inverse') ? [text, data].every(passes) : [text, data].some(passes);
  }
  const verdict = matcher(data);
  if (!isThenable(verdict)) return Boolean(verdict);
  verdict.then(ignore, ignore);
  throw invalidPayload('the result of a predicate', verdict, 'true or false');
}

function byteDifference(expected: Uint8Array, data: Buffer): string | undefined {
  const at = data.findIndex((byte, index) => index < expected.length && byte !== expected[index]);
  if (at < 0)
    return expected.length === data.length ? undefined : `it has ${data.length} bytes, not ${expected.length}`;
  const from = (bytes: Uint8Array): string => spellData(bytes.subarray(at, at + MOST_BYTES_SHOWN));
  return `from offset ${at} it has ${from(data)}, not ${from(expected)}`;
}
