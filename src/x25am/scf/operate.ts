/** The commands that change an object's state. Each checks every object before it touches any. */
import { AccessLine } from '../lines/access-line';
import type { Operator, Plan } from '../lines/operator';
import { Subdevice } from '../subdevice/subdevice';
import type { Context } from './context';
import { at } from './faults';
import { type Command, itemsByName } from './syntax';
import { ANY_TYPE, findTargets, type Target } from './targets';

export function start(command: Command, context: Context): void {
  for (const [{ object, place }, plan] of planChange('start', command, context)) {
    const started = plan();
    if (object instanceof AccessLine) context.starting(object, started, place);
  }
}

/** Gives a promise only if there is a line to wait for, so that other commands stay synchronous. */
export function halt(how: 'stop' | 'abort', command: Command, context: Context): Promise<unknown> | undefined {
  const stopping = planChange(how, command, context).flatMap(([{ object }, plan]) => {
    const stopped = plan();
    if (!(object instanceof AccessLine)) return [];
    context.stopping(object);
    return [stopped];
  });
  return stopping.length > 0 ? Promise.all(stopping) : undefined;
}

/** Subdevices come before lines, whichever way the state changes. */
function planChange(
  how: 'start' | 'stop' | 'abort',
  command: Command,
  context: Context,
): [Target, Plan<Promise<void>>][] {
  const sub = itemsByName(command, ['SUB']).get('SUB');
  const { type, targets } = findTargets(command, context, { types: ANY_TYPE, sub });
  // A line's process always runs here: starting it does nothing, and stopping it stops the line if need be.
  const isProcess = type === 'DEVICE' || type === 'PROCESS';
  if (isProcess && how === 'start') return [];
  const goal = how === 'start' ? 'STARTED' : 'STOPPED';
  const isDone = ({ object }: Target): boolean =>
    object.state === goal && !(how === 'abort' && object instanceof AccessLine && object.isStopping);
  const due = targets.filter((target) => !isDone(target) || !(target.isImplied || isProcess));
  // With nothing to do, the operator's refusal of the first object says why.
  const chosen = due.length > 0 || isProcess ? due : targets;
  const planned = chosen.map((target): [Target, Plan<Promise<void>>] => [
    target,
    at(target.place, () => context.operator[how](target.object)),
  ]);
  const rank = ([{ object }]: [Target, unknown]): number => (object instanceof AccessLine ? 1 : 0);
  return planned.sort((a, b) => rank(a) - rank(b));
}

/** A command without options that does the same to each subdevice named. */
export function eachSubdevice(
  plan: (operator: Operator, subdevice: Subdevice) => Plan,
): (command: Command, context: Context) => void {
  return (command, context): void => {
    itemsByName(command, []);
    const plans = findTargets(command, context, { types: ['SU'] }).targets.flatMap(({ object, place }) =>
      object instanceof Subdevice ? [at(place, () => plan(context.operator, object))] : [],
    );
    for (const each of plans) each();
  };
}
