/** Any message of a trace in one line. A trace of XOT holds one kind of packet that no line ever sees. */
import { viewOf } from '../base/bytes';
import { decodePvcSetup, isPvcSetup, pvcStatusName } from '../codec/xot';
import { type DescribeOptions, describeBadPacket, describeX25, quote } from './describe';
import type { TraceRecord } from './record';

/** It never throws. */
export function describeMessage(
  bytes: Uint8Array,
  carries: TraceRecord['carries'],
  options: DescribeOptions = {},
): string {
  if (carries === 'frames' || !isPvcSetup(bytes)) return describeX25(bytes, carries, options);
  try {
    const { initiatorName, initiatorChannel, responderName, responderChannel, status } = decodePvcSetup(bytes);
    const ends = `${quote(initiatorName)} ch=${initiatorChannel} to ${quote(responderName)} ch=${responderChannel}`;
    return `PVC Setup ${ends} status=${status} (${pvcStatusName(status)})`;
  } catch (thrown) {
    return describeBadPacket(viewOf(bytes), thrown, options.mask ?? false);
  }
}
