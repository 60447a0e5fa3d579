/** What two correct stacks may do differently, and a replay therefore leaves out of its comparison by default. */
import type { Buffer } from 'buffer';
import { sameBothWays } from '../circuits/negotiation';
import { FACILITY } from '../codec/facilities';
import { buildFacilities } from '../codec/facility-values';
import { encodePacket } from '../codec/packet-encode';
import type { Facility, Packet } from '../codec/packet-types';
import type { TraceRecord } from '../trace/record';
import type { LineSettings } from '../transport/contract';
import { frameIn, packetIn } from './script-levels';

/** Finds the packet in each I frame that is next in sequence. A repeat, or one that came after a gap, has none. */
function unframer(): (record: TraceRecord) => TraceRecord | undefined {
  let next: Partial<Record<TraceRecord['direction'], number>> = {};
  return (record) => {
    if (record.carries === 'packets') return record;
    const frame = frameIn(record.bytes, record.linkModulo ?? 8);
    if (frame?.type === 'sabm' || frame?.type === 'sabme') next = { sent: 0, received: 0 };
    if (frame?.type !== 'i' || frame.ns !== (next[record.direction] ?? frame.ns)) return undefined;
    next[record.direction] = (frame.ns + 1) % frame.modulo;
    return { ...record, carries: 'packets', bytes: frame.info };
  };
}

/** The packets that matter, each in its record's place, and `undefined` for the other records. */
export function packetsOf(records: readonly TraceRecord[]): (TraceRecord | undefined)[] {
  let started = false;
  return records.map(unframer()).map((record) => {
    if (!record) return undefined;
    const type = packetIn(record.bytes)?.type;
    started ||= type !== 'restart' && type !== 'restartConfirmation';
    return started && !(type === 'rr' && record.direction === 'sent') ? record : undefined;
  });
}

type SetUp = Extract<Packet, { type: 'call' | 'callAccepted' }>;

function isSetUp(packet: Packet): packet is SetUp {
  return packet.type === 'call' || packet.type === 'callAccepted';
}

/**
 * A Call or a Call Accepted without its empty fields and default sizes. XOT always states both sizes, but a line states
 * only those that it wants changed.
 */
function plainest(packet: SetUp, implied: readonly Facility[]): Buffer {
  const isImplied = ({ code, value }: Facility): boolean =>
    (code === FACILITY.packetSize || code === FACILITY.windowSize) &&
    implied.find((each) => each.code === code)?.value.equals(value) === true;
  const { called = '', calling = '', facilities = [] } = packet;
  return encodePacket({ ...packet, called, calling, facilities: facilities.filter((each) => !isImplied(each)) });
}

function defaultSizes(line: LineSettings): Facility[] {
  return buildFacilities(sameBothWays(line));
}

export class LooseMatch {
  /** By channel, the facilities of the latest Call to the line. */
  readonly #offered = new Map<number, readonly Facility[]>();
  /** From a channel in the trace to the one that the line took for that call. */
  readonly #channels = new Map<number, number>();

  passesOver(heard: Uint8Array): boolean {
    return packetIn(heard)?.type === 'rr';
  }

  /** The recorded packet, as it would be with the line's own choice of channel, of P(R), and of what to leave unsaid. */
  adaptExpected(recorded: Buffer, heard: Buffer, line: LineSettings): Buffer {
    const expected = packetIn(recorded);
    const actual = packetIn(heard);
    if (!expected || expected.type !== actual?.type) return recorded;
    if (expected.type === 'call') this.#channels.set(expected.channel, actual.channel);
    const channel = this.#channels.get(expected.channel) ?? expected.channel;
    if (isSetUp(expected) && isSetUp(actual)) {
      const offered = actual.type === 'call' ? undefined : this.#offered.get(channel);
      const implied = [...(offered ?? []), ...defaultSizes(line)];
      if (plainest({ ...expected, channel }, implied).equals(plainest(actual, implied))) return heard;
    }
    return encodePacket(
      'pr' in expected && 'pr' in actual ? { ...expected, channel, pr: actual.pr } : { ...expected, channel },
    );
  }

  adaptToSend(recorded: Buffer): Buffer {
    const packet = packetIn(recorded);
    if (!packet) return recorded;
    if (packet.type === 'call') {
      this.#channels.delete(packet.channel);
      this.#offered.set(packet.channel, packet.facilities ?? []);
    }
    return encodePacket({ ...packet, channel: this.#channels.get(packet.channel) ?? packet.channel });
  }
}
