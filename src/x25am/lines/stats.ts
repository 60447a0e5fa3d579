/** What SCF's STATS reports, as plain data. The engines only ever count up, so a reset is a mark to count from. */
import { newPacketStats } from '../../circuits/counters';
import type { PacketType } from '../../codec/packet-types';
import { type FrameCounts, newFrameStats } from '../../lapb/counters';
import type { Subdevice } from '../subdevice/subdevice';
import type { AccessLine } from './access-line';

type FrameCounter = 'i' | 'iWithoutPoll' | 'rr' | 'rnr' | 'rej' | 'srej' | 'sabm' | 'disc' | 'frmr' | 'ua' | 'dm';

type Both<Counter extends string> = Readonly<Record<'sent' | 'received', Readonly<Record<Counter, number>>>>;

interface Times {
  /** Of the line or subdevice, in upper case. */
  readonly name: string;
  /** When the counters were read, in milliseconds by the clock of the `X25AM`. */
  readonly time: number;
  /** When they last began from 0, by the same clock. */
  readonly resetTime: number;
}

type LineCounters = {
  /** LAPB frames by direction and type. All 0 on a transport that carries packets. */
  readonly frames: Both<FrameCounter>;
  /** Packets by direction and type. */
  readonly packets: Both<PacketType>;
  /** Of all types. */
  readonly packetsSent: number;
  /** Of all types, unreadable ones included. */
  readonly packetsReceived: number;
  /** Received on a channel that the line does not have. */
  readonly packetsUnassigned: number;
  /** Too short, in the wrong modulo, of no known type, or dropped as their state required. */
  readonly packetsDiscarded: number;
  /** Frames with a bad FCS, by the transport's `stats()` if it has one. */
  readonly checksumErrors: number;
  /** Frames too long for the line or for its transport. */
  readonly overlongFrames: number;
  /** Always 0: there is no fixed pool of buffers to run out. */
  readonly bufferFailures: number;
  /** Blocks of THRESHOLD frames whose quality was below 100. */
  readonly lineQualityErrors: number;
  /** Frames received, good or bad. */
  readonly framesHandled: number;
  /** Those of them that were damaged, invalid or too long. */
  readonly framesInError: number;
  /** Losses of the carrier. */
  readonly modemErrors: number;
};

/** What `stats('$LINE')` gives. */
export interface LineStatistics extends Times, LineCounters {
  /** Tells it from `SubdeviceStatistics`. */
  readonly kind: 'line';
  /** 100 less the whole percentage of bad frames in the last block of THRESHOLD frames. */
  readonly lineQuality: number;
}

type SubdeviceCounters = Readonly<Record<'packetsSent' | 'packetsReceived' | 'bytesSent' | 'bytesReceived', number>>;

/** What `stats('$LINE.#SU')` gives: the Data packets of its present or latest circuit. */
export interface SubdeviceStatistics extends Times, SubdeviceCounters {
  /** Tells it from `LineStatistics`. */
  readonly kind: 'subdevice';
  /** That circuit's logical channel, if there has been one. */
  readonly channel: number | undefined;
}

type Counters = { readonly [name: string]: number | Counters };

interface Mark {
  readonly time: number;
  /** The stack or circuit that was counting. A new one begins at 0. */
  readonly source: object | undefined;
  readonly counters: Counters;
}

export class Statistics {
  readonly #marks = new WeakMap<object, Mark>();

  /** Notes that an object's counters are 0: it is new, or it is a line that has been altered. */
  begin(owner: object, time: number): void {
    this.#marks.set(owner, { time, source: undefined, counters: {} });
  }

  ofLine(line: AccessLine, reset: boolean): LineStatistics {
    line.quality?.sample();
    const counted = this.#since(line, line.stack, lineCounters(line), line.host.clock.now(), reset);
    return { kind: 'line', name: line.name, ...counted, lineQuality: line.quality?.percent ?? 100 };
  }

  ofSubdevice(subdevice: Subdevice, reset: boolean): SubdeviceStatistics {
    const { latest } = subdevice.connection;
    const { packetsSent = 0, packetsReceived = 0, bytesSent = 0, bytesReceived = 0 } = latest?.stats ?? {};
    const counters = { packetsSent, packetsReceived, bytesSent, bytesReceived };
    const counted = this.#since(subdevice, latest, counters, subdevice.line.host.clock.now(), reset);
    return { kind: 'subdevice', name: subdevice.name, channel: latest?.channel, ...counted };
  }

  #since<C extends Counters>(
    owner: object,
    source: object | undefined,
    counters: C,
    time: number,
    reset: boolean,
  ): C & Omit<Times, 'name'> {
    const mark = this.#marks.get(owner);
    if (reset) this.#marks.set(owner, { time, source, counters });
    return { time, resetTime: mark?.time ?? 0, ...less(counters, mark && mark.source === source ? mark.counters : {}) };
  }
}

function less<C extends Counters>(now: C, then: Counters): C {
  const entries = Object.entries(now).map(([name, value]) => {
    const before = then[name];
    if (typeof value === 'number') return [name, value - (typeof before === 'number' ? before : 0)];
    return [name, less(value, typeof before === 'object' ? before : {})];
  });
  return Object.fromEntries(entries);
}

function frameCounters({
  i,
  iWithPoll,
  rr,
  rnr,
  rej,
  sabm,
  sabme,
  disc,
  frmr,
  ua,
  dm,
}: FrameCounts): Record<FrameCounter, number> {
  // LAPB here has no selective reject: one that arrives is an invalid frame.
  return { i, iWithoutPoll: i - iWithPoll, rr, rnr, rej, srej: 0, sabm: sabm + sabme, disc, frmr, ua, dm };
}

function lineCounters({ stack, quality }: AccessLine): LineCounters {
  const frames = stack?.lapb?.stats ?? newFrameStats();
  const { sent, received, unassigned, unreadable, discarded } = stack?.manager.stats ?? newPacketStats();
  const { checksumErrors = 0, overlongFrames = 0, handled = 0, bad = 0 } = quality?.totals ?? {};
  const sum = (counts: Readonly<Record<PacketType, number>>): number => Object.values(counts).reduce((a, b) => a + b);
  return {
    frames: { sent: frameCounters(frames.sent), received: frameCounters(frames.received) },
    packets: { sent: { ...sent }, received: { ...received } },
    packetsSent: sum(sent),
    packetsReceived: sum(received) + unreadable,
    packetsUnassigned: unassigned,
    packetsDiscarded: unreadable + discarded,
    checksumErrors,
    overlongFrames,
    bufferFailures: 0,
    lineQualityErrors: quality?.poorBlocks ?? 0,
    framesHandled: handled,
    framesInError: bad,
    modemErrors: quality?.modemErrors ?? 0,
  };
}
