/** ADD and ALTER. */
import type { ScfError } from '../basics/errors';
import { isPattern } from '../config/names';
import { AccessLine } from '../lines/access-line';
import type { Managed } from '../lines/operator';
import { Subdevice } from '../subdevice/subdevice';
import { readAttributes, type Written } from './attributes';
import type { Context } from './context';
import { at, fault, type Place } from './faults';
import { completeName, type Name, namesIn } from './names';
import { modifiersOf } from './profiles';
import type { Command, ObjectType } from './syntax';
import { findLine, findObjects, findTargets, firstNameOfType } from './targets';

const REQUIRED = ['protocol', 'devtype', 'recsize'];

export function add(command: Command, context: Context): void {
  const first = firstNameOfType(command, context, ['SU', 'DEVICE']);
  const names = namesToAdd(command, context);
  // The line exists already, since only addLine can give it a transport. What is left is its modifiers.
  if (first.type === 'DEVICE') {
    configure(command, context);
    return;
  }
  const written = readAttributes(command, 'SU', first.full);
  const like = findLike(written, 'SU', context);
  const missing = REQUIRED.filter((name) => written.changes[name] === null || !(like || name in written.changes));
  if (missing.length > 0) {
    const message = `ADD SU needs PROTOCOL, DEVTYPE and RECSIZE, and lacks ${missing.join(' and ').toUpperCase()}`;
    throw fault(first.place, 'MISSING_ITEM', `${first.full}: ${message}`);
  }
  context.checkRoom?.(names.length);
  const model = like instanceof Subdevice ? like : undefined;
  at(blame(written, first.place), () => context.operator.addSubdevices(names, written.changes, model))();
}

/** Leaves out those that follow a line's first too many, since the command is refused by then. */
function namesToAdd(command: Command, context: Context): string[] {
  const names: string[] = [];
  const counts = new Map<AccessLine, number>();
  for (const name of namesIn(command, context.assumed)) {
    const line = findLine(single(name, 'ADD'), command.verb, context);
    const count = counts.get(line) ?? 0;
    counts.set(line, count + 1);
    if (count <= line.config.circuits) names.push(name.full);
  }
  return names;
}

export function alter(command: Command, context: Context): void {
  if (command.items.length === 0) throw fault(command.place, 'MISSING_ITEM', 'ALTER needs an attribute, or LIKE');
  configure(command, context);
}

function configure(command: Command, context: Context): void {
  const { operator } = context;
  const { type, targets } = findTargets(command, context, { types: ['LINE', 'SU', 'DEVICE'] });
  const [first] = targets;
  if (!first) return;
  const written = readAttributes(command, type, first.object.name);
  const like = findLike(written, type, context);
  const objects = targets.map(({ object }) => object);
  const subdevices = objects.filter((object) => object instanceof Subdevice);
  const lines = objects.filter((object) => object instanceof AccessLine);
  const profile = modifiersOf(written.profile, context);
  const startOf = (line: AccessLine): Pick<AccessLine, 'given'> => ({
    given: { ...(like instanceof AccessLine ? like : line).given, ...profile },
  });
  const plans = at(blame(written, first.place), () => [
    operator.alterSubdevices(subdevices, written.changes, like instanceof Subdevice ? like : undefined),
    ...lines.map((line) => operator.alterLine(line, written.changes, startOf(line))),
  ]);
  for (const plan of plans) plan();
  if (lines.length > 0) context.checkRoom?.(0);
}

function findLike({ like }: Written, type: ObjectType, context: Context): Managed | undefined {
  return like && findObjects(single(completeName(like, type, context.assumed), 'LIKE'), 'LIKE', context)[0];
}

function single(name: Name, word: string): Name {
  if (isPattern(name.full))
    throw fault(name.place, 'NAME_NOT_SUPPORTED', `${word} takes no wild card, got ${name.full}`);
  return name;
}

function blame(written: Written, otherwise: Place): (refusal: ScfError) => Place {
  return (refusal): Place => written.placeOf(refusal) ?? otherwise;
}
