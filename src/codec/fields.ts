/** Checks that the encoders share. */
import { checkBoolean, checkInteger, checkKeys, checkOneOf, invalid } from '../base/check';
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

export function checkList(name: string, value: unknown): void {
  if (!Array.isArray(value)) throw invalid(name, value, 'an array');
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
  if (typeof message !== 'object' || message === null) throw invalid(name, message, 'an object');
  checkOneOf(`${name} type`, message.type, Object.keys(fieldsByType));
  const known = common.concat(fieldsByType[message.type]);
  for (const [key, value] of Object.entries<unknown>(message)) {
    if (value === undefined || value === false || known.includes(key)) continue;
    checkKeys(`${message.type} ${name}`, { [key]: value }, known);
  }
}
