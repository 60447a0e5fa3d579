/** The ways in which a program may write the name of a file. */
import { Buffer } from 'buffer';
import { viewOf } from '../../base/bytes';
import { isBytes } from '../../base/values';

/** An internal name is three fields of eight bytes, filled with blanks. */
export const INTERNAL_NAME_LENGTH = 24;
/** No name is longer, however many blanks follow it. */
const LONGEST_NAME = 256;

const SYSTEM = /^\\[a-z][a-z\d]{0,6}\.(?=\$)/i;
/** On a network, a backslash, the system's number and six characters stand in place of `$NAME`. */
const INTERNAL = /^(?:\$([a-z\d ]{7})|\\.([a-z\d ]{6}))([#a-z\d ]{8})([a-z\d ]{8})$/is;

export function textOf(name: string | Uint8Array, most: number): string {
  return typeof name === 'string' ? name.slice(0, most) : viewOf(name).toString('latin1', 0, most);
}

/** An internal name with dots between its parts, and without its system. Bytes after the 24th are not looked at. */
export function collapseName(name: string | Uint8Array): string | undefined {
  const [, local, remote, ...rest] = INTERNAL.exec(textOf(name, INTERNAL_NAME_LENGTH)) ?? [];
  if (local === undefined && remote === undefined) return undefined;
  const parts = [`$${local ?? remote}`, ...rest].map((part) => part.trimEnd());
  return parts.join('.').replace(/\.+$/, '');
}

export function internalName(parts: readonly string[]): Buffer {
  const fields = parts.map((part) => part.padEnd(8)).join('');
  return Buffer.from(fields.padEnd(INTERNAL_NAME_LENGTH), 'latin1');
}

/** `$LINE.#SU`, from any form of that name. There is only one system, so every system's name and number means it. */
export function localName(name: unknown): unknown {
  if (typeof name !== 'string' && !isBytes(name)) return name;
  const mayBeInternal = typeof name !== 'string' || name.length === INTERNAL_NAME_LENGTH;
  const collapsed = mayBeInternal ? collapseName(name) : undefined;
  if (collapsed !== undefined || name.length > LONGEST_NAME) return collapsed ?? name;
  return textOf(name, LONGEST_NAME).replace(/ +$/, '').replace(SYSTEM, '');
}
