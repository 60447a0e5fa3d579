/** What the procedures take and give: condition codes, references and arrays of words. */
import { Buffer } from 'buffer';
import { viewOf } from '../base/bytes';
import { checkBytes, invalid, invalidPayload } from '../base/check';
import { isBytes, isOptions, tagOf } from '../base/values';

/** Less than: an error. FILEINFO gives its number. */
export const CCL = -1;
/** Equal: success. */
export const CCE = 0;
/** Greater than: a warning, with a number from 1 to 9. End of file is 1, and a system message 6. */
export const CCG = 1;

/** `CCL`, `CCE` or `CCG`, so TAL's `IF < THEN` is `if (code < 0)`. */
export type ConditionCode = typeof CCL | typeof CCE | typeof CCG;

/** A variable that a procedure can set. */
export interface Ref<Value = number> {
  /** What it holds. */
  value: Value;
}

/** Makes a variable for a procedure's result. It begins as 0, unless it is given a value. */
export function ref<Value = number>(value?: Value): Ref<Value extends number ? number : Value>;
export function ref(value: unknown = 0): Ref<unknown> {
  return { value };
}

/** Where a procedure puts several words: one in each element, or in a buffer two bytes for each, the high one first. */
export type Words = number[] | Int16Array | Uint16Array | Uint8Array | Ref<number[]>;

/** A name as text, or an internal name of 24 bytes. */
export type FileName = string | Uint8Array;

export function conditionOf(error: number): ConditionCode {
  if (error === 0) return CCE;
  return error < 10 ? CCG : CCL;
}

function isRef(value: unknown): value is Ref<unknown> {
  return isOptions(value) && 'value' in value;
}

/** A compiler would refuse a result that is no variable, so this throws, and before the procedure does anything. */
export function checkRefs(refs: Readonly<Record<string, unknown>>): void {
  for (const [name, given] of Object.entries(refs)) {
    if (given !== undefined && !isRef(given)) throw invalidPayload(name, given, 'a ref()');
  }
}

export function store<Value>(target: Ref<Value> | undefined, value: Value): void {
  if (target) target.value = value;
}

export function storeText(name: string, target: Uint8Array | Ref<string>, text: string): void {
  if (isRef(target)) target.value = text;
  else checkBytes(name, target, text.length).set(Buffer.from(text, 'latin1'));
}

export function checkWords(name: string, given: unknown, count: number): void {
  if (given === undefined || Array.isArray(given) || isRef(given)) return;
  const isWide = ['Int16Array', 'Uint16Array'].includes(tagOf(given));
  if ((isWide || isBytes(given)) && ArrayBuffer.isView(given) && given.byteLength >= 2 * count) return;
  throw invalid(name, given, `an array, or a buffer with room for ${count} words`);
}

export function storeWords(target: Words | undefined, values: number[]): void {
  if (!target) return;
  if ('value' in target) target.value = values;
  else if (isBytes(target))
    for (const [at, word] of values.entries()) viewOf(target).writeUInt16BE(word & 0xffff, 2 * at);
  else for (const [at, word] of values.entries()) target[at] = word;
}

export function wordsIn(bytes: Buffer): number[] {
  return Array.from({ length: bytes.length >> 1 }, (_, at) => bytes.readUInt16BE(2 * at));
}
