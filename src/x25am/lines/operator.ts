/**
 * The operator's view of lines and subdevices: what `addLine` and SCF's commands do.
 *
 * A method that changes anything only checks, throwing an `ScfError`, and returns the `Plan` that does the work. A
 * command on several objects gathers every plan before it runs any, so that it changes all of them or none.
 */
import { Buffer } from 'buffer';
import { show } from '../../base/errors';
import { checkTransportShape, type Transport } from '../../transport/contract';
import { DISCONNECT_REASON } from '../basics/constants';
import { type Failure, failure, ScfError } from '../basics/errors';
import { userDataOffset } from '../basics/settings';
import { applyChanges, type Changes, type Given, type ObjectKind } from '../config/changes';
import { type LineConfig, lineConfig, type SubdeviceConfig, subdeviceConfig } from '../config/config';
import { NAME_RULE, parseName } from '../config/names';
import { AddedDevice } from '../file-system/added-device';
import type { Machine } from '../file-system/file-table';
import type { Device } from '../file-system/open-file';
import { RECEIVE } from '../file-system/receive';
import type { UserDevice } from '../file-system/types';
import type { Host, ObjectState, Subdevice, SubdeviceLine } from '../subdevice/subdevice';
import { AccessLine } from './access-line';
import { type LineStatistics, Statistics, type SubdeviceStatistics } from './stats';
import { type LineStatus, lineStatus, type SubdeviceStatus, subdeviceStatus } from './status';

/** Cannot fail, except that starting a line rejects if the line does not come up. */
export type Plan<Result = void> = () => Result;

export type Managed = AccessLine | Subdevice;

const RESERVED_NAMES: readonly string[] = ['ZSPI', 'DEBUG'];

export class Operator implements Machine {
  readonly lines = new Map<string, AccessLine>();
  readonly clock: Host['clock'];
  processes = 0;
  readonly #host: Host;
  readonly #devices = new Map<string, Device>();
  readonly #statistics = new Statistics();

  constructor(host: Host) {
    this.#host = host;
    this.clock = host.clock;
  }

  /** For OPEN. */
  find(name: unknown): Device | Failure {
    const parsed = parseName(name);
    if (!parsed) return failure('BAD_NAME', `${show(name)} is not a name of the form ${NAME_RULE}`);
    const device = this.#devices.get(parsed.subdevice ?? parsed.line);
    if (device) return device;
    const line = this.lines.get(parsed.line);
    if (!line) return failure('NO_SUCH_DEVICE', `there is no line ${parsed.line}`);
    if (!parsed.subdevice) return failure('BAD_NAME', `${parsed.line} is a line: open one of its subdevices`);
    return (
      line.subdevices.get(parsed.subdevice) ?? failure('NO_SUCH_DEVICE', `there is no subdevice ${parsed.subdevice}`)
    );
  }

  object(name: string): Managed {
    return parseName(name)?.subdevice ? this.subdevice(name) : this.line(name);
  }

  line(name: string): AccessLine {
    const { line } = named('line', name);
    return this.lines.get(line) ?? refuse('NO_SUCH_OBJECT', `there is no line ${line}`);
  }

  subdevice(name: string): Subdevice {
    const { line, full } = named('subdevice', name);
    return this.line(line).subdevices.get(full) ?? refuse('NO_SUCH_OBJECT', `there is no subdevice ${full}`);
  }

  addLine(name: string, attributes: Changes & { readonly transport?: Transport }): Plan {
    const { full } = named('line', name);
    if (this.lines.has(full)) refuse('WRONG_STATE', `there is already a line ${full}`);
    if (this.#devices.has(full)) refuse('WRONG_STATE', `there is already a device ${full}`);
    const { transport, ...changes } = attributes ?? {};
    if (!transport) refuse('MISSING_ITEM', `${full}: transport is required`);
    checkTransportShape(`${full}: transport`, transport);
    const given = applyChanges('line', full, {}, changes);
    const config = lineConfig(full, given);
    return (): void => {
      const line = new AccessLine(full, this.lines.size + 1, this.#host, transport, given, config);
      this.lines.set(full, line);
      this.#statistics.begin(line, this.clock.now());
    };
  }

  addDevice(name: string, device: UserDevice): Plan {
    const parsed = parseName(name);
    if (!parsed || parsed.subdevice) {
      refuse(
        'NAME_NOT_SUPPORTED',
        `${show(name)} is not the name of a device: $ and 1 to 7 letters or digits, the first a letter`,
      );
    }
    const full = parsed.line;
    if (full === RECEIVE || this.lines.has(full) || this.#devices.has(full)) {
      refuse('WRONG_STATE', `there is already a line or device ${full}`);
    }
    const added = new AddedDevice(full, device, this.clock);
    return (): void => void this.#devices.set(full, added);
  }

  /** With `like`, that subdevice's attributes come first. */
  addSubdevices(names: readonly string[], changes: Changes, like?: Subdevice): Plan {
    const added = new Map<string, { line: AccessLine; given: Given; config: SubdeviceConfig }>();
    const counts = new Map<AccessLine, number>();
    for (const name of names) {
      const { line: lineName, full } = named('subdevice', name);
      const line = this.line(lineName);
      if (RESERVED_NAMES.some((each) => full.endsWith(`#${each}`)))
        refuse('NAME_NOT_SUPPORTED', `${full} is a reserved name`);
      if (line.subdevices.has(full) || added.has(full)) refuse('WRONG_STATE', `there is already a subdevice ${full}`);
      const count = counts.get(line) ?? line.subdevices.size;
      if (count >= line.config.circuits) {
        refuse(
          'NO_MEMORY',
          `${full}: ${line.name} has its ${count} subdevices, which is all that its circuits attribute allows`,
        );
      }
      counts.set(line, count + 1);
      const given = applyChanges('subdevice', full, like?.given ?? {}, changes);
      added.set(full, { line, given, config: subdeviceConfig(full, given, line.config) });
    }
    checkPvcs(added);
    return (): void => {
      for (const [name, { line, given, config }] of added) {
        line.add(name, given, config);
        this.#statistics.begin(this.subdevice(name), this.clock.now());
      }
    };
  }

  /** A change of `null` is RESET. Whether ALTER LINE may name a modifier is for the caller to judge. */
  alterLine(line: AccessLine, changes: Changes, like?: Pick<AccessLine, 'given'>): Plan {
    expectState(line, 'STOPPED', 'altered');
    const given = altered('line', line.name, (like ?? line).given, changes);
    const config = lineConfig(line.name, given);
    if (line.subdevices.size > config.circuits) {
      refuse('BAD_VALUE', `${line.name}: circuits must be at least ${line.subdevices.size}, one for each subdevice`, {
        attribute: 'circuits',
      });
    }
    const subdevices = [...line.subdevices.values()].map(
      (su) => [su, subdeviceConfig(su.name, su.given, config)] as const,
    );
    return (): void => {
      line.configure(given, config);
      this.#statistics.begin(line, this.clock.now());
      for (const [subdevice, own] of subdevices) {
        // What an application has set lasts until it closes.
        if (subdevice.files.size > 0) subdevice.config = own;
        else subdevice.configure(subdevice.given, own);
      }
    };
  }

  alterSubdevices(subdevices: readonly Subdevice[], changes: Changes, like?: Subdevice): Plan {
    const next = subdevices.map((subdevice) => {
      const { name, line } = subdevice;
      expectState(subdevice, 'STOPPED', 'altered');
      const given = altered('subdevice', name, (like ?? subdevice).given, changes);
      const config = subdeviceConfig(name, given, line.config);
      if (config.protocol !== subdevice.config.protocol && subdevice.files.size > 0) {
        refuse('WRONG_STATE', `${name} cannot change its protocol while it is open`, { attribute: 'protocol' });
      }
      return { subdevice, line, given, config };
    });
    checkPvcs(new Map(next.map((each) => [each.subdevice.name, each])));
    return (): void => {
      for (const { subdevice, given, config } of next) subdevice.configure(given, config);
    };
  }

  delete(subdevice: Subdevice): Plan {
    expectState(subdevice, 'STOPPED', 'deleted');
    return (): void => subdevice.line.remove(subdevice);
  }

  /** For a line, the plan's promise resolves when the restart is done. */
  start(object: Managed): Plan<Promise<void>> {
    expectState(object, 'STOPPED', 'started');
    return async (): Promise<void> => object.start();
  }

  stop(object: Managed): Plan<Promise<void>> {
    const subdevices = object instanceof AccessLine ? [...object.subdevices.values()] : [object];
    const open = subdevices.find(({ files }) => files.size > 0);
    const plan = this.#halt(object, DISCONNECT_REASON.STOPPED, 'stopped');
    return open
      ? refuse('WRONG_STATE', `${object.name} cannot be stopped while ${open.name} is open; ABORT can`)
      : plan;
  }

  abort(object: Managed): Plan<Promise<void>> {
    return this.#halt(object, DISCONNECT_REASON.ABORTED, 'aborted');
  }

  disconnect({ name, line, config, connection }: Subdevice): Plan {
    if (config.pvc !== undefined) refuse('DISCONNECT_ON_PVC', `${name} is a PVC, so it has no call to disconnect`);
    if (line.state !== 'STARTED') refuse('WRONG_STATE', `${name} cannot be disconnected while ${line.name} is STOPPED`);
    const ending = { reason: DISCONNECT_REASON.CLEAR_SENT, detail: 'the operator disconnected it', isUnasked: true };
    return (): void => connection.clear({ diagnostic: 0 }, ending);
  }

  forbidOpens(subdevice: Subdevice, forbids: boolean): Plan {
    return (): void => {
      subdevice.forbidsOpens = forbids;
    };
  }

  /** Every attribute. A subdevice's CUD is the one in force, which a call or SETPARAM 41 may have changed. */
  info(object: Managed): LineConfig | SubdeviceConfig {
    if (object instanceof AccessLine) return object.config;
    const { config, settings } = object;
    const current = settings.userData.subarray(userDataOffset(config));
    const isDefault = !settings.hasOwnUserData && (current.length === 0 || current.equals(Buffer.alloc(4)));
    return { ...config, cud: isDefault ? undefined : current.toString('hex').toUpperCase() };
  }

  status(object: Managed): LineStatus | SubdeviceStatus {
    return object instanceof AccessLine ? lineStatus(object) : subdeviceStatus(object);
  }

  /** With `reset`, gives the counters and then begins them again. */
  stats(object: Managed, reset = false): LineStatistics | SubdeviceStatistics {
    return object instanceof AccessLine
      ? this.#statistics.ofLine(object, reset)
      : this.#statistics.ofSubdevice(object, reset);
  }

  #halt(object: Managed, reason: number, verb: string): Plan<Promise<void>> {
    const isLine = object instanceof AccessLine;
    const cutsStopShort = isLine && object.isStopping && reason === DISCONNECT_REASON.ABORTED;
    if (!cutsStopShort) expectState(object, 'STARTED', verb);
    return async (): Promise<void> => (isLine ? object.stop({ drain: 0 }, reason) : object.stop(reason));
  }
}

function refuse(...why: ConstructorParameters<typeof ScfError>): never {
  throw new ScfError(...why);
}

function named(kind: ObjectKind, name: string): { line: string; full: string } {
  const parsed = parseName(name);
  if (parsed && (parsed.subdevice === undefined) === (kind === 'line')) {
    return { line: parsed.line, full: parsed.subdevice ?? parsed.line };
  }
  return refuse('NAME_NOT_SUPPORTED', `${show(name)} is not the name of a ${kind}; names are ${NAME_RULE}`);
}

function expectState({ name, state }: Managed, wanted: ObjectState, verb: string): void {
  if (state !== wanted) refuse('WRONG_STATE', `${name} is ${state}, and must be ${wanted} to be ${verb}`);
}

function altered(kind: ObjectKind, name: string, given: Given, changes: Changes): Given {
  const values = new Map(Object.entries(changes).map(([key, value]) => [key.toLowerCase(), value]));
  for (const list of ['cpadparms', 'bpadparms']) {
    const value = values.get(list);
    if (Array.isArray(value) && value.length === 0)
      refuse('EMPTY_PAD_LIST', `${name}: ${list} cannot be empty; RESET removes it`, { attribute: list });
  }
  const resetsGroup = values.get('cug') === null && !values.has('cugtype');
  return applyChanges(kind, name, given, resetsGroup ? { ...changes, cugtype: null } : changes);
}

/** Refuses two subdevices on one PVC, among those being configured and the others on their lines. */
function checkPvcs(next: ReadonlyMap<string, { line: SubdeviceLine; config: SubdeviceConfig }>): void {
  const owners = new Map<string, string>();
  const claim = (name: string, line: SubdeviceLine, pvc: number | undefined): void => {
    if (pvc === undefined) return;
    const owner = owners.get(`${line.name} ${pvc}`);
    if (owner) refuse('BAD_VALUE', `${name}: pvc ${pvc} already belongs to ${owner}`, { attribute: 'pvc' });
    owners.set(`${line.name} ${pvc}`, name);
  };
  const claims = [...next].filter(([, { config }]) => config.pvc !== undefined);
  for (const line of new Set(claims.map(([, each]) => each.line))) {
    for (const [name, { config }] of line.subdevices) if (!next.has(name)) claim(name, line, config.pvc);
  }
  for (const [name, { line, config }] of claims) claim(name, line, config.pvc);
}
