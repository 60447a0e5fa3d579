/** What SCF's STATUS reports, as plain data. */

import { show } from '../../base/errors';
import { GUARDIAN_ERROR } from '../basics/constants';
import { ScfError } from '../basics/errors';
import type { Refusal } from '../basics/events';
import type { ProtocolName } from '../config/config';
import { isWellFormed, matching, spellOutName } from '../config/names';
import type { ObjectState, Subdevice } from '../subdevice/subdevice';
import type { AccessLine } from './access-line';

/** What `status('$LINE')` gives. */
export interface LineStatus {
  /** Tells it from a `SubdeviceStatus`. */
  readonly kind: 'line';
  /** In upper case, such as `'$A'`. */
  readonly name: string;
  /** From 1, in the order added. */
  readonly number: number;
  /** A line that has lost its link is still `'STARTED'`: see `linkState`. */
  readonly state: ObjectState;
  /** 1 down, 2 not ready, 3 ready: see `LINK_STATE`. */
  readonly linkState: number;
  /** Whether the transport has a carrier, which stands for the modem's signals. */
  readonly carrier: boolean;
  /** Whether any of its subdevices is open. */
  readonly inUse: boolean;
  /** Always (61,63), that of an X25AM process. */
  readonly devtype: readonly [type: number, subtype: number];
  /** The CIRCUITS modifier. */
  readonly circuits: number;
  /** Their names, in the order in which they are offered calls. */
  readonly subdevices: readonly string[];
  /** Channels that cannot be used until the peer answers. */
  readonly outOfOrder: readonly number[];
  /** 140 if the link has failed since the line was last started, else 0. */
  readonly lastError: number;
  /** Why the link last failed, or why the line did not start. */
  readonly lastFailure: Error | undefined;
  /** The latest 16 calls that it refused, oldest first. */
  readonly refusals: readonly Refusal[];
}

/** What `status('$LINE.#SU')` gives. */
export interface SubdeviceStatus {
  /** Tells it from a `LineStatus`. */
  readonly kind: 'subdevice';
  /** In upper case, such as `'$A.#IN'`. */
  readonly name: string;
  /** From 1, in the order in which subdevices are offered calls. */
  readonly number: number;
  /** Only SCF stops a subdevice. It can be `'STARTED'` on a line that is stopped. */
  readonly state: ObjectState;
  /** The PROTOCOL attribute. */
  readonly protocol: ProtocolName;
  /** The DEVTYPE attribute. */
  readonly devtype: readonly [type: number, subtype: number];
  /** The RECSIZE attribute. */
  readonly recsize: number;
  /** The latest error that any of its requests had from X25AM. */
  readonly lastError: number;
  /** How many files have it open, in all processes. */
  readonly opens: number;
  /** Whether the operator has forbidden further opens. */
  readonly forbidsOpens: boolean;
  /** The port in force, which SETMODE 32 or SETPARAM 23 may have changed. */
  readonly port: number;
  /** What CONTROL 17 would call: DESTADDR, the value of SETPARAM 1, or the latest caller. */
  readonly remoteAddress: string;
  /** How many calls it has had. */
  readonly call: number;
  /** `'waiting'` means that it would take a call, and `'called'` that a mode 2 application has yet to answer one. */
  readonly callState: 'idle' | 'waiting' | 'calling' | 'called' | 'connected' | 'resetting' | 'clearing' | 'outOfOrder';
  /** Where the transport says that the other end of the call is, such as an IP address and port. */
  readonly peer: string | undefined;
  /** A `DISCONNECT_REASON`. */
  readonly reason: number;
  /** The logical channel, while it has a circuit. */
  readonly channel: number | undefined;
  /** The sizes agreed for data sent, while it has a circuit. */
  readonly sending: { readonly packetSize: number; readonly window: number } | undefined;
  /** The same for data received. */
  readonly receiving: { readonly packetSize: number; readonly window: number } | undefined;
}

export function lineStatus(line: AccessLine): LineStatus {
  const { name, number, state, linkState, lastFailure } = line;
  const subdevices = line.slots.filter((subdevice) => subdevice !== undefined);
  const circuits = [...(line.manager?.circuits.values() ?? [])];
  return {
    kind: 'line',
    name,
    number,
    state,
    linkState,
    carrier: line.stack?.hasCarrier ?? false,
    inUse: subdevices.some(({ files }) => files.size > 0),
    devtype: [61, 63],
    circuits: line.config.circuits,
    subdevices: subdevices.map((subdevice) => subdevice.name),
    outOfOrder: circuits
      .filter((each) => each.state === 'clearFailed' || each.state === 'resetFailed')
      .map((each) => each.channel),
    lastError: lastFailure ? GUARDIAN_ERROR.DISCONNECTED : 0,
    lastFailure,
    refusals: [...line.refusals],
  };
}

export function subdeviceStatus(subdevice: Subdevice): SubdeviceStatus {
  const { name, number, state, config, settings, lastError, forbidsOpens, call, callInfo } = subdevice;
  const { circuit } = subdevice.connection;
  return {
    kind: 'subdevice',
    name,
    number,
    state,
    protocol: config.protocol,
    devtype: [...config.devtype],
    recsize: config.recsize,
    lastError,
    opens: subdevice.files.size,
    forbidsOpens,
    port: settings.port,
    remoteAddress: settings.remoteAddress,
    call,
    callState: callState(subdevice),
    peer: callInfo?.peer,
    reason: subdevice.history.reason,
    channel: circuit?.channel,
    sending: subdevice.connection.sizes('sending'),
    receiving: subdevice.connection.sizes('receiving'),
  };
}

function callState({ connection, protocol }: Subdevice): SubdeviceStatus['callState'] {
  const { circuit } = connection;
  if (connection.isClearing) return 'clearing';
  if (!circuit) return connection.isListening || protocol?.readsCalls ? 'waiting' : 'idle';
  if (circuit.isOffered) return 'called';
  if (circuit.state === 'resetSent') return 'resetting';
  if (circuit.state === 'resetFailed') return 'outOfOrder';
  if (circuit.isFlowing) return 'connected';
  return circuit.isPermanent ? 'idle' : 'calling';
}

/** The objects that a name with wild cards matches. With no name: every line, each followed by its subdevices. */
export function selectObjects(lines: readonly AccessLine[], pattern?: string): (AccessLine | Subdevice)[] {
  const all = lines.flatMap((line) => [line, ...line.slots.filter((subdevice) => subdevice !== undefined)]);
  if (pattern === undefined) return all;
  const full = pattern === '*' ? '$*' : spellOutName(pattern);
  if (isWellFormed(full)) return matching(full, all);
  throw new ScfError('NAME_NOT_SUPPORTED', `${show(pattern)} is not a pattern such as $*, $X25.* or $*.#ATM?`);
}
