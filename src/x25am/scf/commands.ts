/** The commands that act on objects. Those that steer the run itself, such as OBEY, are in interpreter.ts. */
import { isPattern } from '../config/names';
import { add, alter } from './configure';
import type { Context } from './context';
import { fault } from './faults';
import { firstName, WAN_MANAGER } from './names';
import { eachSubdevice, halt, start } from './operate';
import { getVersion, info, listObjects, listOpens, resetStats, stats, status } from './report';
import { type Command, itemsByName } from './syntax';
import { findLine, findTargets } from './targets';
import { trace } from './trace';

/** A command that has to wait gives a promise. */
type Handler = (command: Command, context: Context) => unknown;

export const COMMANDS: Readonly<Record<string, Handler>> = {
  ABORT: (command, context): unknown => halt('abort', command, context),
  ADD: add,
  ALLOWOPENS: eachSubdevice((operator, subdevice) => operator.forbidOpens(subdevice, false)),
  ALTER: alter,
  ASSUME: assume,
  DELETE: eachSubdevice((operator, subdevice) => operator.delete(subdevice)),
  DISCONNECT: eachSubdevice((operator, subdevice) => operator.disconnect(subdevice)),
  FORBIDOPENS: eachSubdevice((operator, subdevice) => operator.forbidOpens(subdevice, true)),
  GETVERSION: getVersion,
  INFO: info,
  LISTOBJECTS: listObjects,
  LISTOPENS: listOpens,
  NAMES: listObjects,
  RESETSTATS: resetStats,
  START: start,
  STATS: stats,
  STATUS: status,
  STOP: (command, context): unknown => halt('stop', command, context),
  SWITCH: switchPath,
  TRACE: trace,
  VERSION: getVersion,
};

/** The line must exist. A subdevice need not, since ADD may be next. */
function assume(command: Command, context: Context): void {
  itemsByName(command, []);
  const [written, extra] = command.names;
  if (!command.type && !written) {
    context.assumed = undefined;
    return;
  }
  const name = firstName(command, context.assumed);
  if (extra) throw fault(extra, 'BAD_VALUE', 'ASSUME takes one name');
  if (name.line !== WAN_MANAGER && !isPattern(name.line)) findLine(name, command.verb, context);
  context.assumed = name;
}

/** There is no backup path to switch to, so only the name is checked. */
function switchPath(command: Command, context: Context): void {
  itemsByName(command, []);
  findTargets(command, context, { types: ['LINE', 'DEVICE', 'PROCESS'] });
}
