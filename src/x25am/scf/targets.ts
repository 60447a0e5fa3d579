/** Finds the lines and subdevices that a command is about. */
import { show } from '../../base/errors';
import { isPattern, matching } from '../config/names';
import { AccessLine } from '../lines/access-line';
import type { Managed } from '../lines/operator';
import type { Subdevice } from '../subdevice/subdevice';
import type { Context } from './context';
import { at, fault, type Place } from './faults';
import { firstName, type Name, namesIn } from './names';
import type { Command, Item, ObjectType } from './syntax';

export interface Target {
  readonly object: Managed;
  readonly place: Place;
  /** It was not asked for by itself: a wild card or SUB brought it in. */
  readonly isImplied: boolean;
}

interface Selection {
  readonly types: readonly ObjectType[];
  /** The SUB option. */
  readonly sub?: Item | undefined;
  /** The error for a wild card that matches nothing. */
  readonly unmatched?: 'NO_SUCH_OBJECT' | 'EMPTY_RESPONSE';
}

export const ANY_TYPE: readonly ObjectType[] = ['LINE', 'SU', 'DEVICE', 'PROCESS'];

/** Each object once, in the order named, with a line before its subdevices. */
export function findTargets(
  command: Command,
  context: Context,
  { types, sub, unmatched = 'NO_SUCH_OBJECT' }: Selection,
): { type: ObjectType; targets: Target[] } {
  const { type } = firstNameOfType(command, context, types);
  const scope = scopeOf(sub, type);
  const targets = new Map<Managed, Target>();
  const seen = new Set<string>();
  for (const name of namesIn(command, context.assumed)) {
    const { place, full } = name;
    if (seen.has(full)) continue;
    seen.add(full);
    const named = findObjects(name, command.verb, context);
    if (named.length === 0) throw fault(place, unmatched, `nothing matches ${full}`);
    const objects = named.flatMap((object): Managed[] => {
      if (scope === 'NONE' || !(object instanceof AccessLine)) return [object];
      return scope === 'ALL' ? [object, ...subdevicesOf(object)] : subdevicesOf(object);
    });
    if (objects.length === 0) throw fault(place, 'NO_SUBDEVICES', `${full} has no subdevices`);
    const isImplied = scope !== 'NONE' || isPattern(full);
    for (const object of objects) targets.set(object, { object, place, isImplied });
  }
  return { type, targets: [...targets.values()] };
}

export function firstNameOfType(command: Command, context: Context, types: readonly ObjectType[]): Name {
  const name = firstName(command, context.assumed);
  const { type, place } = name;
  if (types.includes(type)) return name;
  const hint = command.verb === 'ADD' && type === 'LINE' ? ': a line comes from addLine' : '';
  throw fault(place, 'NAME_NOT_SUPPORTED', `${command.verb} is for ${types.join(' or ')}, not ${type}${hint}`);
}

export function findLine({ type, system, line, place }: Name, verb: string, context: Context): AccessLine {
  const other = context.systems.get(line);
  if (system && other && system !== other) {
    throw fault(place, 'NAME_NOT_SUPPORTED', `${system}.${line} and ${other}.${line} would be the same line here`);
  }
  context.mention(line, type !== 'SU' && (verb === 'STOP' || verb === 'ABORT'));
  const found = context.operator.lines.get(line);
  if (found && system) context.systems.set(line, system);
  if (found) return found;
  throw fault(place, 'NO_SUCH_OBJECT', `there is no line ${line}: addLine must first give it a transport`);
}

export function findObjects(name: Name, verb: string, context: Context): Managed[] {
  const { operator } = context;
  const lines = isPattern(name.line)
    ? matching(name.line, [...operator.lines.values()])
    : [findLine(name, verb, context)];
  if (name.type !== 'SU') return lines;
  if (isPattern(name.full)) return matching(name.full, lines.flatMap(subdevicesOf));
  return [at(name.place, () => operator.subdevice(name.full))];
}

/** In the order in which they are offered calls. */
export function subdevicesOf(line: AccessLine): Subdevice[] {
  return line.slots.filter((subdevice) => subdevice !== undefined);
}

function scopeOf(sub: Item | undefined, type: ObjectType): 'ALL' | 'ONLY' | 'NONE' {
  if (!sub) return 'NONE';
  if (type === 'SU') throw fault(sub.place, 'BAD_VALUE', 'SUB is for a line: a subdevice has nothing below it');
  const scope = sub.value?.text.toUpperCase() ?? 'ALL';
  if (scope === 'ALL' || scope === 'ONLY' || scope === 'NONE') return scope;
  throw fault(sub.value ?? sub.place, 'BAD_VALUE', `SUB must be ALL, ONLY or NONE, got ${show(sub.value?.text)}`);
}
