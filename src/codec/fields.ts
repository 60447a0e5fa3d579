/** Checks that the codecs share. */
import { checkBoolean, checkInteger, checkKeys, checkOneOf, invalidPayload, isOptions } from '../base/check';
import type { Modulo } from './packet-types';

export function checkOctet(name: string, value: unknown): number {
  return checkInteger(name, value, 0, 0xff);
}

export function checkModulo(value: unknown = 8): Modulo {
  return checkOneOf('modulo', value, [8, 128]);
}

export function checkFlag(name: string, value: unknown = false): boolean {
  return checkBoolean(name, value);
}

/** A number with no name, or a missing field, is reported as unknown. An object is refused, as the caller's mistake. */
export function checkCode(name: string, value: number): number {
  if (Object(value) === value) throw invalidPayload(name, value, 'a number');
  return value;
}

export function checkList(name: string, value: unknown): void {
  if (!Array.isArray(value)) throw invalidPayload(name, value, 'an array');
}

/**
 * Refuses a `type` that is not a key of `fieldsByType`, and any field that this type would leave off the wire.
 * A field that is undefined or false says nothing, so it may be there.
 */
export function checkShape<Type extends string>(
  name: string,
  message: { type: Type },
  fieldsByType: Readonly<Record<Type, readonly string[]>>,
  common: readonly string[],
): void {
  const type = message?.type;
  if (typeof type !== 'string' || !Object.hasOwn(fieldsByType, type)) {
    if (!isOptions(message)) throw invalidPayload(name, message, 'an object');
    checkOneOf(`${name} type`, type, Object.keys(fieldsByType));
  }
  const fields = fieldsByType[type];
  for (const key of Object.keys(message)) {
    if (fields.includes(key) || common.includes(key)) continue;
    const value: unknown = Reflect.get(message, key);
    if (value !== undefined && value !== false) checkKeys(`${type} ${name}`, { [key]: value }, common.concat(fields));
  }
}
