/** What two correct stacks may do differently, and a replay therefore leaves out of its comparison by default. */
import type { Buffer } from 'buffer';
import { encodePacket } from '../codec/packet-encode';
import type { TraceRecord } from '../trace/record';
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

export class LooseMatch {
  /** From a channel in the trace to the one that the line took for that call. */
  readonly #channels = new Map<number, number>();

  passesOver(heard: Uint8Array): boolean {
    return packetIn(heard)?.type === 'rr';
  }

  /** The recorded packet, as it would be with the line's own choice of channel and of P(R). */
  adaptExpected(recorded: Buffer, heard: Buffer): Buffer {
    const expected = packetIn(recorded);
    const actual = packetIn(heard);
    if (!expected || expected.type !== actual?.type) return recorded;
    if (expected.type === 'call') this.#channels.set(expected.channel, actual.channel);
    const channel = this.#channels.get(expected.channel) ?? expected.channel;
    return encodePacket(
      'pr' in expected && 'pr' in actual ? { ...expected, channel, pr: actual.pr } : { ...expected, channel },
    );
  }

  adaptToSend(recorded: Buffer): Buffer {
    const packet = packetIn(recorded);
    if (!packet) return recorded;
    if (packet.type === 'call') this.#channels.delete(packet.channel);
    return encodePacket({ ...packet, channel: this.#channels.get(packet.channel) ?? packet.channel });
  }
}
