/** Tells what a user's value is, and puts it into a message. The cost does not grow with the value's size. */
import { isThenable } from './async';

const LONGEST_SHOWN = 200;
const MOST_ITEMS_SHOWN = 16;

/** Such as `Uint8Array` or `Map`. Unlike `instanceof`, it works for a value from another realm, as under Jest. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

/** True for a `Uint8Array` or a `Buffer` that can be read. */
export function isBytes(value: unknown): value is Uint8Array {
  return isByteArray(value) && !isDetached(value);
}

function isByteArray(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value instanceof Uint8Array || tagOf(value) === 'Uint8Array');
}

/** An array whose memory was transferred, as by `postMessage`, looks empty, but every method of it throws. */
function isDetached(bytes: Uint8Array): boolean {
  try {
    if (bytes.length === 0) bytes.at(0);
    return false;
  } catch {
    return true;
  }
}

/** True for an object that can hold options. A promise, a Map or an ArrayBuffer has no keys, and would pass for `{}`. */
export function isOptions(value: unknown): value is Readonly<Record<string, unknown>> {
  const tag = tagOf(value);
  return (tag === 'Object' || tag === 'Module') && !isThenable(value);
}

/** The kind and length of a value, without its content. Messages use it for anything that may be a payload. */
export function kindOf(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  if (typeof value === 'string') return `a string of ${counted(value.length, 'character')}`;
  if (typeof value !== 'object') return `a ${typeof value}`;
  if (isByteArray(value)) return isDetached(value) ? 'a detached buffer' : `${value.length} bytes`;
  if (Array.isArray(value)) return `an array of ${counted(value.length, 'item')}`;
  if (isThenable(value)) return 'a promise (is an await missing?)';
  const tag = tagOf(value);
  if (tag === 'Object') return 'an object';
  const kind = `${/^[AEIO]/.test(tag) ? 'an' : 'a'} ${tag}`;
  return 'byteLength' in value ? `${kind} of ${value.byteLength} bytes` : kind;
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** A setting as it should appear in a message: quoted, escaped and short. An object may hold secrets, and is only named. */
export function show(value: unknown): string {
  const text = Array.isArray(value) && value.length <= MOST_ITEMS_SHOWN ? `[${value.map(spell)}]` : spell(value);
  return text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}...` : text;
}

function spell(value: unknown): string {
  if (typeof value === 'object' || typeof value === 'function') return kindOf(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'string') return String(value);
  const quoted = JSON.stringify(value.slice(0, LONGEST_SHOWN));
  // JSON leaves DEL and the C1 controls alone, and a terminal would obey them.
  return quoted.replace(/[\u007f-\u009f]/g, (c) => `\\u00${c.charCodeAt(0).toString(16)}`);
}
