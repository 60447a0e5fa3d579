/** What the two ends of a PVC say in their first packets, and how each judges the other's (RFC 1613, section 6.5). */

import { invalid } from '../../base/check';
import { hexOctet } from '../../codec/octets';
import { PVC_STATUS, type PvcSetup, pvcStatusName } from '../../codec/xot';
import type { LineSettings, PvcSettings } from '../../transport/contract';
import type { PvcPlan } from './settings';

/** All that is known of one PVC. */
export type PvcTerms = PvcPlan & PvcSettings;

export function pvcTerms(plan: PvcPlan, { pvcs }: LineSettings): PvcTerms {
  const settings = pvcs.find(({ channel }) => channel === plan.channel);
  if (settings) return { ...plan, ...settings };
  const channels = pvcs.map(({ channel }) => channel).join(', ') || 'none';
  throw invalid('the channel of an XOT PVC', plan.channel, `one of the line's PVCs (${channels})`);
}

type FlowValues = Pick<PvcSetup, `${'incoming' | 'outgoing'}${'Window' | 'PacketSize'}`>;

export const isSameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

export function flowValues({ window, packetSize }: PvcSettings): FlowValues {
  return {
    incomingWindow: window,
    outgoingWindow: window,
    incomingPacketSize: packetSize,
    outgoingPacketSize: packetSize,
  };
}

export function setupRequest(terms: PvcTerms, modulo: 8 | 128): PvcSetup {
  return {
    gfi: modulo === 8 ? 1 : 2,
    channel: terms.channel,
    status: PVC_STATUS.ok,
    initiatorName: terms.interface,
    initiatorChannel: terms.channel,
    responderName: terms.remoteInterface,
    responderChannel: terms.remoteChannel,
    ...flowValues(terms),
  };
}

/**
 * One end's incoming sizes are the other's outgoing ones. A line uses the same sizes both ways, so we need not swap
 * them.
 */
function hasSameFlow(setup: PvcSetup, { window, packetSize }: PvcSettings): boolean {
  const windows = [setup.incomingWindow, setup.outgoingWindow];
  const sizes = [setup.incomingPacketSize, setup.outgoingPacketSize];
  return windows.every((value) => value === window) && sizes.every((value) => value === packetSize);
}

/** The status with which to answer a request that names this PVC. */
export function judgeRequest(request: PvcSetup, terms: PvcTerms): number {
  if (request.status !== PVC_STATUS.ok) return PVC_STATUS.protocolError;
  if (!isSameName(request.initiatorName, terms.remoteInterface) || request.initiatorChannel !== terms.remoteChannel) {
    return PVC_STATUS.configurationMismatch;
  }
  return hasSameFlow(request, terms) ? PVC_STATUS.ok : PVC_STATUS.flowControlMismatch;
}

/** The status that the reply to our request amounts to. */
export function judgeReply(reply: PvcSetup, terms: PvcTerms): number {
  if (reply.status !== PVC_STATUS.ok && reply.status !== PVC_STATUS.connected) return reply.status;
  return hasSameFlow(reply, terms) ? PVC_STATUS.ok : PVC_STATUS.flowControlMismatch;
}

/** The line's setting that a refusal points to, if any. `theirs` is the far end's packet. */
export function suspectedSetting(
  status: number,
  theirs: PvcSetup,
  window: number,
): 'pvcs' | 'window' | 'packetSize' | undefined {
  if (status === PVC_STATUS.noSuchPvc) return 'pvcs';
  if (status !== PVC_STATUS.flowControlMismatch) return undefined;
  return theirs.incomingWindow === window && theirs.outgoingWindow === window ? 'packetSize' : 'window';
}

/** `theirs` is the far end's packet. */
export function describeStatus(status: number, theirs: PvcSetup): string {
  const text = `status ${hexOctet(status)} (${pvcStatusName(status)})`;
  if (status !== PVC_STATUS.flowControlMismatch) return text;
  const sizes = `${theirs.incomingPacketSize}/${theirs.outgoingPacketSize}`;
  return `${text}: the far end has packet size ${sizes} and window ${theirs.incomingWindow}/${theirs.outgoingWindow}`;
}
