/** The commands that print. */
import { version } from '../../../package.json';
import { AccessLine } from '../lines/access-line';
import type { Managed, Operator } from '../lines/operator';
import type { Context } from './context';
import { table, title } from './layout';
import { attributeTable, obeyForm } from './show-info';
import { statsTables } from './show-stats';
import { openRows, statusRows, statusSummary } from './show-status';
import { type Command, hasFlag, itemsByName, type ObjectType } from './syntax';
import { ANY_TYPE, findTargets, subdevicesOf } from './targets';

interface Request {
  readonly operator: Operator;
  readonly type: ObjectType;
  readonly objects: readonly Managed[];
  /** The options given, besides SUB. */
  readonly flags: readonly string[];
}

type Report = (command: Command, context: Context) => void;

function report(known: readonly string[], render: (request: Request) => string): Report {
  return (command, context): void => {
    const options = itemsByName(command, [...known, 'SUB']);
    const flags = known.filter((name) => hasFlag(options, name));
    const sub = options.get('SUB');
    const { type, targets } = findTargets(command, context, { types: ANY_TYPE, sub, unmatched: 'EMPTY_RESPONSE' });
    const objects = targets.map(({ object }) => object);
    context.print(() => render({ operator: context.operator, type, objects, flags }));
  };
}

function sections(objects: readonly Managed[], body: (object: Managed) => string): string {
  return objects.map((object) => `${title(object)}\n${body(object)}`).join('');
}

function counters({ operator, objects }: Request, reset: boolean): string {
  return sections(objects, (object) => statsTables(operator.stats(object, reset)));
}

export const info = report(['DETAIL', 'OBEYFORM'], ({ operator, type, objects, flags }) => {
  if (flags.includes('OBEYFORM')) return objects.map(obeyForm).join('');
  return sections(objects, (object) => attributeTable(operator, object, flags.includes('DETAIL'), type === 'DEVICE'));
});

/** A line has no opens of its own, so it stands for its subdevices. */
export const listOpens = report(['DETAIL'], ({ objects }) => {
  const subdevices = new Set(
    objects.flatMap((object) => (object instanceof AccessLine ? subdevicesOf(object) : [object])),
  );
  return table([...subdevices].flatMap(openRows), '');
});

export const status = report(['DETAIL'], ({ operator, objects, flags }) => {
  const ageOf = (object: Managed): number | undefined => {
    const since = object instanceof AccessLine ? undefined : object.callInfo?.connectedAt;
    return since === undefined ? undefined : Math.floor((operator.clock.now() - since) / 1000);
  };
  if (flags.includes('DETAIL'))
    return sections(objects, (object) => table(statusRows(operator.status(object), ageOf(object))));
  const rows = objects.map((object) => [title(object), ...statusSummary(operator.status(object), ageOf(object))]);
  return table(rows, '');
});

export const stats = report(['RESET'], (request) => counters(request, request.flags.includes('RESET')));

export const resetStats = report([], (request) => counters(request, true));

export const listObjects = report([], ({ objects }) => sections(objects, () => ''));

export const getVersion = report([], ({ objects }) =>
  objects.map((each) => `${title(each)}  x25am ${version}\n`).join(''),
);
