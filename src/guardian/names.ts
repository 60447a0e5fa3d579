/** FNAMEEXPAND and FNAMECOLLAPSE: between a name as people write it and the 24 bytes of an internal one. */
import type { Buffer } from 'buffer';
import { checkBytes, invalid } from '../base/check';
import { isBytes } from '../base/values';
import { collapseName, INTERNAL_NAME_LENGTH, internalName, textOf } from '../x25am/file-system/names';
import { type FileName, type Ref, storeText } from './values';

export const DEFAULT_VOLUME = '$SYSTEM.SYSTEM';
/** The bytes of a default volume and subvolume. */
export const DEFAULTS_LENGTH = 16;

/** No system is known by name here. */
const UNKNOWN_SYSTEM = '\\\xff';

const SYSTEM = /^\\[A-Z][A-Z\d]{0,6}$/;
const DEVICE = /^\$[A-Z][A-Z\d]{0,6}$/;
const QUALIFIER = /^#[A-Z][A-Z\d]{0,6}$/;
const DISK_NAME = /^[A-Z][A-Z\d]{0,7}$/;

/** The parts of a whole name, from those that were written. A disk file's first two may be left to the defaults. */
function completed(written: string[], [volume = '', subvolume = '']: string[]): string[] | undefined {
  const [first = '', second = ''] = written;
  const hasDevice = DEVICE.test(first);
  const rest = written.slice(hasDevice ? 1 : 0);
  if (rest.length > 2) return undefined;
  if (hasDevice && rest.length === 0) return written;
  if (hasDevice && QUALIFIER.test(second)) return DISK_NAME.test(rest[1] ?? 'NONE') ? written : undefined;
  if (rest.length === 0 || !rest.every((part) => DISK_NAME.test(part))) return undefined;
  return [hasDevice ? first : volume, ...(rest.length === 1 ? [subvolume] : []), ...rest];
}

/** The internal name of the name that begins `external`, and how long that is. */
export function expand(external: FileName, defaults: string[]): { internal: Buffer; length: number } | undefined {
  const [name = ''] = /^[\\$#.a-z\d]*/i.exec(textOf(external, 64)) ?? [];
  const written = name.toUpperCase().split('.');
  const hasSystem = SYSTEM.test(written[0] ?? '');
  const [device, ...rest] = completed(written.slice(hasSystem ? 1 : 0), defaults) ?? [];
  // On a network the system takes the place of the `$` and of the seventh character.
  if (device === undefined || (hasSystem && device.length > 7)) return undefined;
  const first = hasSystem && device.startsWith('$') ? UNKNOWN_SYSTEM + device.slice(1) : device;
  return { internal: internalName([first, ...rest]), length: name.length };
}

function checkName(name: string, given: unknown): void {
  if (typeof given !== 'string' && !isBytes(given)) throw invalid(name, given, 'a string or a buffer');
}

export function FNAMEEXPAND(external: FileName, internal: Uint8Array, defaults?: Uint8Array): number {
  checkName('external', external);
  checkBytes('internal', internal, INTERNAL_NAME_LENGTH);
  const given =
    defaults === undefined ? undefined : textOf(checkBytes('defaults', defaults, DEFAULTS_LENGTH), DEFAULTS_LENGTH);
  const found = expand(external, given ? [given.slice(0, 8).trimEnd(), given.slice(8)] : DEFAULT_VOLUME.split('.'));
  if (found) internal.set(found.internal);
  return found?.length ?? 0;
}

export function FNAMECOLLAPSE(internal: FileName, external: Uint8Array | Ref<string>): number {
  checkName('internal', internal);
  const name = collapseName(internal) ?? '';
  storeText('external', external, name);
  return name.length;
}
