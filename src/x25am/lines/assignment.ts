/** Which subdevice gets an incoming call, and if none does, why not. */
import { NO_BYTES } from '../../base/bytes';
import { fastSelectIn } from '../../circuits/call-rules';
import { readFacilities } from '../../codec/facility-values';
import type { CallPacket } from '../../codec/packet-types';
import type { AssignmentRule, Refusal } from '../basics/events';
import { incomingPort } from '../basics/networks';
import { asksReverseCharging, type Fault, fault, packetSizesOf, throughputClassesOf } from '../calls/screen';
import { XOT_SIZES } from '../calls/xot-sizes';
import type { Given } from '../config/changes';
import type { LineConfig } from '../config/config';
import type { Subdevice } from '../subdevice/subdevice';

/** An Incoming Call, read once for all subdevices. */
export interface Offer {
  readonly line: LineConfig;
  /** Absent if it has more than four digits. Such a call is offered to the subdevices that have no port. */
  readonly port: number | undefined;
  /** A size that the call asks for other than PACKETSIZE: the larger, if there are two. */
  readonly otherSize: number | undefined;
  readonly reverseCharging: boolean;
  readonly fastSelect: boolean;
  readonly extension: string;
  /** From the called end, then from the calling end. */
  readonly classes: readonly number[];
  /** The line's limits for those, where it has been given any. */
  readonly classLimits: readonly (number | undefined)[];
}

/** Why a call is refused. */
export type Verdict = Fault & Pick<Refusal, 'subdevices'>;

interface Rule {
  readonly name: AssignmentRule;
  holds(subdevice: Subdevice, offer: Offer): boolean;
  why(subdevice: Subdevice, offer: Offer): string;
}

const RULES: readonly Rule[] = [
  { name: 'started', holds: (su) => su.state === 'STARTED', why: () => 'it is stopped' },
  { name: 'switched', holds: (su) => su.config.pvc === undefined, why: () => 'it is a PVC' },
  { name: 'open', holds: (su) => su.files.size > 0, why: () => 'no application has it open' },
  { name: 'free', holds: (su) => su.connection.isFree, why: () => 'it already has a call' },
  {
    name: 'waiting',
    holds: (su) => su.connection.isListening || su.protocol?.readsCalls === true,
    why: () => 'it is not waiting: it has no CONTROL 11 pending, nor a READ in PTP mode 2',
  },
  {
    name: 'port',
    holds: (su, { port = 0 }) => su.settings.port === port,
    why: (su, { port = 'of more than four digits' }) =>
      `its port is ${su.settings.port}, and the call is for port ${port}`,
  },
  {
    name: 'packetSize',
    holds: (su, { otherSize, line }) => !otherSize || (otherSize < line.packetsize && su.settings.negotiatePacketSize),
    why: (_, { otherSize = 0, line }) =>
      otherSize > line.packetsize
        ? `the call's packet size of ${otherSize} is above the line's PACKETSIZE of ${line.packetsize}`
        : `the call's packet size is ${otherSize}, not ${line.packetsize}, and it does not negotiate PKTSIZE`,
  },
  {
    name: 'reverseCharging',
    holds: (su, offer) => !offer.reverseCharging || su.settings.acceptCharges,
    why: () => 'the call asks for reverse charging, and ACCEPTCHG is off',
  },
  {
    name: 'fastSelect',
    holds: (su, offer) => !offer.fastSelect || (offer.line.extformat && su.protocol?.readsCalls === true),
    why: (_, { line }) =>
      `the call uses fast select, which needs ${line.extformat ? 'a READ in PTP mode 2' : 'a line with EXTFORMAT'}`,
  },
  {
    name: 'addressExtension',
    holds: (su, offer) => su.settings.localExtension.digits === offer.extension,
    why: (su, offer) =>
      `its address extension is ${su.settings.localExtension.digits || 'none'}, and the call's is ${offer.extension || 'none'}`,
  },
  {
    name: 'throughput',
    holds: (su, offer) =>
      offer.classes.every((each, i) => each <= (su.settings.incomingClass || offer.classLimits[i] || each)),
    why: (_, offer) => `the call's throughput classes, ${offer.classes.join(' and ')}, are above the one configured`,
  },
];

export function readOffer(line: LineConfig, given: Given, call: CallPacket, isXot: boolean): Offer {
  const otherSizes = packetSizesOf(call.facilities).filter(
    (size) => size !== line.packetsize && !(isXot && size === XOT_SIZES.packetSize),
  );
  return {
    line,
    port: incomingPort(line.netid, line.srcaddr, call.called ?? '', call.userData ?? NO_BYTES),
    otherSize: otherSizes.length > 0 ? Math.max(...otherSizes) : undefined,
    reverseCharging: asksReverseCharging(call.facilities),
    fastSelect: fastSelectIn(call.facilities) !== 'none',
    extension: readFacilities(call.facilities).calledExtension?.digits.toUpperCase() ?? '',
    classes: throughputClassesOf(call.facilities),
    classLimits: (['l3sendthruput', 'l3recvthruput'] as const).map((name) => (name in given ? line[name] : undefined)),
  };
}

/** The first that meets every rule. A line has at most 510, and most are passed over at a glance. */
export function assign(subdevices: readonly (Subdevice | undefined)[], offer: Offer): Subdevice | undefined {
  const port = offer.port ?? 0;
  return subdevices.find(
    (su) => su?.settings.port === port && su.connection.isFree && RULES.every((rule) => rule.holds(su, offer)),
  );
}

/** Says why `assign` found none. */
export function explain(subdevices: readonly (Subdevice | undefined)[], offer: Offer): Verdict {
  const failed: Verdict['subdevices'][number][] = [];
  let nearest: Verdict['subdevices'][number] | undefined;
  let furthest = -1;
  for (const su of subdevices) {
    const rule = su && RULES.find((each) => !each.holds(su, offer));
    if (!su || !rule) continue;
    failed.push({ name: su.name, rule: rule.name, why: rule.why(su, offer) });
    // The caller meant a subdevice on its port, however early that one failed.
    const isMeant = su.settings.port === (offer.port ?? 0) && su.config.pvc === undefined;
    const progress = RULES.indexOf(rule) + (isMeant ? RULES.length : 0);
    if (progress > furthest) [nearest, furthest] = [failed.at(-1), progress];
  }
  const outcome = furthest < RULES.length ? `takes calls for port ${offer.port ?? 0}` : 'took it';
  const why = nearest
    ? `no subdevice ${outcome}. The nearest was ${nearest.name}: ${nearest.why}`
    : 'the line has no subdevices';
  if (offer.port === undefined) {
    return { ...fault('INVALID_CALLED_ADDRESS', `its port has more than four digits, and ${why}`), subdevices: failed };
  }
  return {
    ...fault(nearest?.rule === 'throughput' ? 'INVALID_FACILITY_VALUE' : 'NO_SUBDEVICE', why),
    subdevices: failed,
  };
}
