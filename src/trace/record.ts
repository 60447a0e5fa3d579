import type { Buffer } from 'buffer';
import { checkBytes, checkOneOf, invalid, invalidPayload, isOptions } from '../base/check';
import type { LineSettings } from '../transport/contract';

/** One end of a TCP connection. */
export interface TraceEndpoint {
  /** An IPv4 or IPv6 address, without brackets. */
  readonly host: string;
  /** The TCP port. */
  readonly port: number;
}

/** The TCP connection that an XOT packet crossed. */
export interface TraceConnection {
  /** Tells this connection from the others in the same trace. */
  readonly id: number;
  /** The end that was traced. In a capture of TCP, the end that connected. */
  readonly local: TraceEndpoint;
  /** Its peer. */
  readonly remote: TraceEndpoint;
}

/** One frame or packet, as it crossed a transport. */
export interface TraceRecord {
  /** Milliseconds: by the line's clock from a tap, since 1970 from a capture file. */
  readonly time: number;
  /** As the traced end saw it. */
  readonly direction: 'sent' | 'received';
  /** Whether `bytes` is a frame or a packet. */
  readonly carries: 'frames' | 'packets';
  /** A LAPB frame without flags or FCS, or an X.25 packet without the XOT header. */
  readonly bytes: Buffer;
  /** The name of the line. */
  readonly name?: string | undefined;
  /** How frames are numbered, which their bytes do not show. 8 if absent. */
  readonly linkModulo?: 8 | 128 | undefined;
  /** The role of the end at which the trace was taken. */
  readonly role?: 'dte' | 'dce' | undefined;
  /** Present for XOT. */
  readonly connection?: TraceConnection | undefined;
}

/** Takes each record of a trace. It may keep the record and its bytes. */
export type TraceSink = (record: TraceRecord) => void;

/** A transport that knows better than its line what is on the wire, as one for XOT does. `tap` prefers this. */
export interface TraceSource {
  /** Calls `sink` for each message from now on, and returns a function that stops it. */
  onTrace(sink: TraceSink): () => void;
}

/** The record of a message that is crossing `line` now. */
export function recordOn(
  { clock, role, linkModulo }: LineSettings,
  carries: TraceRecord['carries'],
  direction: TraceRecord['direction'],
  bytes: Buffer,
): TraceRecord {
  return { time: clock.now(), direction, carries, bytes, role, linkModulo };
}

/** Bytes can be iterated too, and are the likeliest mistake. */
export function checkRecords(records: Iterable<TraceRecord>): Iterable<TraceRecord> {
  const isIterable = typeof records === 'object' && typeof records?.[Symbol.iterator] === 'function';
  if (isIterable && !ArrayBuffer.isView(records)) return records;
  throw invalidPayload('records', records, 'an array of records, or a TraceRecorder');
}

export function checkRecord(record: TraceRecord): TraceRecord {
  if (!isOptions(record)) throw invalidPayload('a record', record, 'an object with time, direction, carries and bytes');
  checkBytes("a record's bytes", record.bytes);
  checkOneOf("a record's direction", record.direction, ['sent', 'received']);
  checkOneOf("a record's carries", record.carries, ['frames', 'packets']);
  if (typeof record.time !== 'number') throw invalid("a record's time", record.time, 'a number of milliseconds');
  return record;
}
