/** Names as commands write them: partial, in any case, with wild cards, or in the WAN subsystem's form. */
import { show } from '../../base/errors';
import { isWellFormed, NAME_RULE, spellOutName } from '../config/names';
import { fault, type Place } from './faults';
import type { Token } from './scanner';
import type { Command, ObjectType } from './syntax';

/** In full and in upper case. */
export interface Name {
  readonly type: ObjectType;
  readonly place: Place;
  /** `\SYSTEM`, if it was written. */
  readonly system?: string | undefined;
  /** `$LINE`. */
  readonly line: string;
  /** `$LINE` or `$LINE.#SU`. */
  readonly full: string;
}

/** The manager of the WAN subsystem, whose device `$ZZWAN.#X` is the process of line `$X`. */
export const WAN_MANAGER = '$ZZWAN';

/** `\SYSTEM.` in front of a name. */
const SYSTEM = /^(\\[A-Z][A-Z\d]{0,6})\.(?=\$)/;

export function splitSystem(name: string): [system: string | undefined, local: string] {
  return [SYSTEM.exec(name)?.[1], name.replace(SYSTEM, '')];
}

/** The names that a command gives, or else the one that ASSUME stands for. All are of one type. */
export function* namesIn(command: Command, assumed: Name | undefined): Generator<Name> {
  const first = firstName(command, assumed);
  const [written] = command.names;
  if (!written) yield first;
  for (const token of command.names) yield completeName(token, first.type, assumed);
}

export function firstName({ verb, place, type, names }: Command, assumed: Name | undefined): Name {
  const [first] = names;
  if (first) return completeName(first, type, assumed);
  if (assumed && assumed.line !== WAN_MANAGER) {
    const wanted = type ?? assumed.type;
    if (wanted !== 'SU') return { type: wanted, place, line: assumed.line, full: assumed.line };
    if (assumed.type === 'SU') return { ...assumed, place };
  }
  throw fault(
    place,
    'MISSING_ITEM',
    `${verb} needs the name of ${type ? `the ${type}` : 'an object'}, and none is assumed`,
  );
}

export function completeName(token: Token, type: ObjectType | undefined, assumed: Name | undefined): Name {
  const [system, local] = splitSystem(spellOutName(token.text));
  let full = local;
  if (full === '*') full = (type ?? assumed?.type) === 'SU' ? `${assumed?.line ?? '$*'}.#*` : '$*';
  if (full.startsWith('#')) {
    const owner = type === 'DEVICE' ? WAN_MANAGER : assumed?.line;
    if (!owner)
      throw fault(token, 'MISSING_ITEM', `${show(token.text)} needs its line: write $line.#name, or ASSUME LINE first`);
    full = `${owner}.${full}`;
  }
  const isDevice = full.startsWith(`${WAN_MANAGER}.#`);
  if (isDevice) full = `$${full.slice(WAN_MANAGER.length + 2)}`;
  const [line = '', subdevice] = full.split('.', 2);
  // toUpperCase turns some other letters into ASCII ones.
  const isValid = /^[!-~]+$/.test(token.text) && isWellFormed(full);
  const actual = type ?? (isDevice ? 'DEVICE' : subdevice ? 'SU' : 'LINE');
  if (!isValid || (actual === 'SU') !== (subdevice !== undefined)) {
    const what = type ? `the name of ${type === 'SU' ? 'an' : 'a'} ${type}` : 'a name';
    throw fault(token, 'NAME_NOT_SUPPORTED', `${show(token.text)} is not ${what}; names are ${NAME_RULE}`);
  }
  return { type: actual, place: token, system, line, full };
}
