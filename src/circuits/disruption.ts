/** Why a circuit was cleared or reset: plain data, which becomes an error only if somebody must be told. */
import { X25Error, type X25ErrorCode } from '../base/errors';
import { clearCauseName, diagnosticName, resetCauseName, restartCauseName } from '../codec/names';
import type { PacketOf } from '../codec/packet-types';

export type DisruptionSource =
  /** The circuit's owner asked for it. */
  | 'owner'
  /** The peer sent a Clear or a Reset. */
  | 'peer'
  /** The peer broke the protocol. */
  | 'fault'
  /** The peer did not answer in time. */
  | 'timeout'
  /** Our call as DCE gave way to the DTE's. */
  | 'collision'
  | 'restart'
  | 'link'
  | 'stop'
  /** The PVC is unusable since a reset failed. */
  | 'outOfOrder';

export interface Disruption {
  readonly kind: 'clear' | 'reset';
  readonly by: DisruptionSource;
  /** The clearing or resetting cause, as sent or received. For a restart or a lost link: out of order. */
  readonly cause: number;
  readonly diagnostic: number;
  /** The peer's packet, if one brought this about. */
  readonly packet?: PacketOf<'clear' | 'reset' | 'restart'> | undefined;
  /** What the transport or the owner gave as the reason. */
  readonly reason?: Error | undefined;
  /** What we found wrong, in words. */
  readonly detail?: string | undefined;
}

interface Wording {
  /** Where the code does not follow from the kind. */
  readonly code?: X25ErrorCode;
  readonly how: string;
  /** Whether cause and diagnostic crossed the wire, and so belong in the message. */
  readonly onWire: boolean;
}

const WORDING: Record<DisruptionSource, Wording> = {
  owner: { how: 'by this end', onWire: true },
  peer: { how: 'by the peer', onWire: true },
  fault: { how: 'by this end, for a protocol error', onWire: true },
  timeout: { code: 'X25_TIMEOUT', how: 'by this end, for lack of an answer', onWire: true },
  collision: { how: "by a collision with the DTE's call", onWire: false },
  restart: { code: 'X25_RESTARTED', how: 'by a restart', onWire: false },
  link: { code: 'X25_LINE_DOWN', how: 'because the line went down', onWire: false },
  stop: { code: 'X25_STOPPED', how: 'because the line was stopped', onWire: false },
  outOfOrder: { code: 'X25_OUT_OF_ORDER', how: 'without confirmation, and is out of order', onWire: false },
};

/** The rest of a sentence about the circuit: "was cleared by the peer: cause 1 (number busy), ...". */
export function describeDisruption(why: Disruption): string {
  const { kind, by, cause, diagnostic, packet, reason, detail } = why;
  const { onWire } = WORDING[by];
  // XOT stands in for the network when it ends a circuit itself, and gives an error of ours as the reason.
  const how = by === 'peer' && reason instanceof X25Error && cause & 0x7f ? 'by the network' : WORDING[by].how;
  const codes = (number: number, name: string): string =>
    `cause ${number} (${name}), diagnostic ${diagnostic} (${diagnosticName(diagnostic)})`;
  const parts = [
    detail,
    onWire && codes(cause, kind === 'clear' ? clearCauseName(cause) : resetCauseName(cause)),
    packet?.type === 'restart' && codes(packet.cause, restartCauseName(packet.cause)),
    reason?.message,
  ].filter(Boolean);
  return `was ${kind === 'clear' ? 'cleared' : 'reset'} ${how}${parts.length > 0 ? `: ${parts.join('; ')}` : ''}`;
}

/** `subject` names the circuit, as in "the call to 3120". */
export function disruptionError(subject: string, why: Disruption): X25Error {
  const isClear = why.kind === 'clear';
  // A reader must be able to tell "the circuit goes on" from "the call is over" by the code alone.
  const isReset = !isClear && why.by !== 'stop' && why.by !== 'outOfOrder';
  const code = isReset ? 'X25_RESET' : (WORDING[why.by].code ?? 'X25_CLEARED');
  return new X25Error(code, `${subject} ${describeDisruption(why)}`, {
    clearCause: isClear ? why.cause : undefined,
    resetCause: isClear ? undefined : why.cause,
    restartCause: why.packet?.type === 'restart' ? why.packet.cause : undefined,
    diagnostic: why.diagnostic,
    userData: why.packet?.type === 'clear' ? why.packet.userData : undefined,
    cause: why.reason,
  });
}
