/** The SETMODE functions that every protocol has, and the parts of SETMODE 31 that they share. */

import { SETMODE_BITS as BITS, SETMODE } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import { portDigits } from '../basics/networks';
import { words } from '../basics/setparam-values';
import { isThroughputSetting } from '../config/config';
import { setCompletionOrder } from '../file-system/local-device';
import type { Request } from '../file-system/request';
import type { ProtocolHost } from './protocol';
import type { Subdevice } from './subdevice';

export function setmode(subdevice: Subdevice, request: Request): void {
  // The protocol comes first, since it has its own part in SETMODE 28.
  if (subdevice.protocol?.setmode(request)) return;
  if (request.code === SETMODE.COMPLETION_ORDER) setCompletionOrder(request);
  else if (request.code === SETMODE.CALL_SETUP) setCallSetup(subdevice, request);
  else request.fail(failure('NOT_ALLOWED', `${subdevice.config.protocol} has no SETMODE ${request.code}`));
}

/** Completes a SETMODE with the previous parameters. */
export function finishSetmode(request: Request, param1 = 0, param2 = 0): void {
  request.finish(words(param1, param2));
}

/** The part of SETMODE 28 that is not the protocol's own. */
export function restoreShared(subdevice: ProtocolHost, request: Request): void {
  subdevice.restoreSettings();
  request.file.completionOrder = 0;
}

/** The first packet's size after a SETMODE 31, which the caller has yet to store. */
export function firstPacketSize({ settings, line }: ProtocolHost, { param1 = 0, param2 }: Request): number | Failure {
  if (!(param1 & BITS.FIRST_PACKET_SIZE) || param2 === undefined) return settings.firstPacketSize;
  if (param2 < line.config.packetsize) return param2;
  const why = `the first packet's size must be below the PACKETSIZE of ${line.config.packetsize}, got ${param2}`;
  return failure('NOT_ALLOWED', why);
}

function setCallSetup({ settings, history, line }: Subdevice, request: Request): void {
  const { param1, param2 } = request;
  const [incomingClass, outgoingClass] = [((param2 ?? 0) >> 4) & 15, (param2 ?? 0) & 15];
  if (!isThroughputSetting(incomingClass) || !isThroughputSetting(outgoingClass)) {
    const why = `a throughput class is 3 to 12, or 0 for the line's, got ${incomingClass} and ${outgoingClass}`;
    request.fail(failure('NOT_ALLOWED', why));
    return;
  }
  const port = param1 === undefined ? settings.port : param1 & 0xff;
  if (port !== settings.port && portDigits(line.config.netid, port) === undefined) {
    request.fail(failure('NOT_ALLOWED', `under ${line.config.netid} a port is at most 99, got ${port}`));
    return;
  }
  const bit = (mask: number, on: boolean): number => (on ? mask : 0);
  const previous1 =
    bit(BITS.ACCEPT_CHARGES, settings.acceptCharges) |
    bit(BITS.REVERSE_CHARGES, settings.reverseCharges) |
    bit(BITS.PRIORITY, settings.priority) |
    bit(BITS.WAS_REVERSE_CHARGED, history.wasReverseCharged) |
    bit(BITS.WAS_PRIORITY, history.wasPriority) |
    bit(settings.port, settings.port <= 0xff);
  const previous2 =
    bit(BITS.NEGOTIATE_WINDOW, settings.negotiateWindow) |
    bit(BITS.NEGOTIATE_PACKET_SIZE, settings.negotiatePacketSize) |
    bit(BITS.NEGOTIATE_THROUGHPUT, settings.negotiateThroughput) |
    (settings.incomingClass << 4) |
    settings.outgoingClass;
  if (param1 !== undefined) {
    settings.acceptCharges = (param1 & BITS.ACCEPT_CHARGES) !== 0;
    settings.reverseCharges = (param1 & BITS.REVERSE_CHARGES) !== 0;
    settings.priority = (param1 & BITS.PRIORITY) !== 0;
    settings.port = port;
  }
  if (param2 !== undefined) {
    settings.negotiateWindow = (param2 & BITS.NEGOTIATE_WINDOW) !== 0;
    settings.negotiatePacketSize = (param2 & BITS.NEGOTIATE_PACKET_SIZE) !== 0;
    settings.negotiateThroughput = (param2 & BITS.NEGOTIATE_THROUGHPUT) !== 0;
    settings.incomingClass = incomingClass;
    settings.outgoingClass = outgoingClass;
  }
  finishSetmode(request, previous1, previous2);
}
