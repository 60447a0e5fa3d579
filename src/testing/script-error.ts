import { viewOf } from '../base/bytes';
import { spacedHex } from '../trace/describe';
import { describeMessage } from '../trace/message';
import type { TraceRecord } from '../trace/record';

const MOST_RECORDS_SHOWN = 40;
const MOST_BYTES_SHOWN = 24;

export function spellBytes(bytes: Uint8Array): string {
  const spaced = spacedHex(viewOf(bytes).subarray(0, MOST_BYTES_SHOWN));
  return bytes.length > MOST_BYTES_SHOWN ? `${spaced} ... (${bytes.length} bytes)` : spaced;
}

/** In words, and then in hex, since two messages can differ where the words do not. */
export function spellMessage(record: Pick<TraceRecord, 'bytes' | 'carries' | 'linkModulo'>): string {
  const { bytes, carries, linkModulo } = record;
  return `${describeMessage(bytes, carries, { linkModulo })}  [${spellBytes(bytes)}]`;
}

function spellExchange(exchange: readonly TraceRecord[], culprit: TraceRecord | undefined): string[] {
  if (exchange.length === 0) return ['  (nothing yet)'];
  const end = culprit ? Math.min(exchange.lastIndexOf(culprit) + 6, exchange.length) : exchange.length;
  const start = Math.max(0, end - MOST_RECORDS_SHOWN);
  const origin = exchange[0]?.time ?? 0;
  const lines = exchange.slice(start, end).map((record) => {
    const time = `${Math.round(record.time - origin)} ms`.padStart(10);
    const arrow = record.direction === 'sent' ? 'line -> peer' : 'line <- peer';
    return `${record === culprit ? '>' : ' '} ${time}  ${arrow}  ${spellMessage(record)}`;
  });
  if (start > 0) lines.unshift(`  (${start} earlier)`);
  if (end < exchange.length) lines.push(`  (${exchange.length - end} later)`);
  return lines;
}

/** The line did not do what a script or a replayed trace expected. The message ends with the exchange so far. */
export class ScriptError extends Error {
  override readonly name: string = 'ScriptError';
  /** What the script expected, in words. */
  readonly expected: string;
  /** What the line sent, in words, or `'nothing'`. */
  readonly received: string;

  constructor(problem: string, expected: string, received: TraceRecord | undefined, exchange: readonly TraceRecord[]) {
    const got = received ? spellMessage(received) : 'nothing';
    const heading = [problem, `  expected: ${expected}`, `  received: ${got}`, 'The exchange so far:'];
    super([...heading, ...spellExchange(exchange, received)].join('\n'));
    this.expected = expected;
    this.received = got;
  }
}
