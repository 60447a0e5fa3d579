/** What a line does when its stack reports: assigns calls, applies X25AM's stricter checks, and tells the operator. */
import type { Buffer } from 'buffer';
import { copyOf, NO_BYTES } from '../../base/bytes';
import type { X25Error } from '../../base/errors';
import type { Fault as ProtocolFault } from '../../circuits/call-rules';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { Disruption } from '../../circuits/disruption';
import type { ChannelEvent } from '../../circuits/types';
import { DIAGNOSTIC } from '../../codec/diagnostics';
import { peekPacketType } from '../../codec/packet-decode';
import { encodeControl } from '../../codec/packet-encode';
import type { CallPacket, Packet, PacketOf } from '../../codec/packet-types';
import type { StackObserver } from '../../stack/stack';
import { DISCONNECT_REASON, X25AM_DIAGNOSTIC, type X25AM_EVENT } from '../basics/constants';
import { type EventDetails, operatorEvent, type Refusal } from '../basics/events';
import { incomingPort } from '../basics/networks';
import { screenCall, screenConnected, screenPacket } from '../calls/screen';
import { callOn } from '../subdevice/call';
import { codesOf, describe, isOnWire } from '../subdevice/losses';
import type { AccessLine } from './access-line';
import { assign, explain, readOffer, type Verdict } from './assignment';

/** How many refusals a line's status keeps. */
const REFUSALS_KEPT = 16;

export class LineObserver implements StackObserver {
  readonly #line: AccessLine;
  /** The call that is being refused, for the event of its Clear. */
  #refused: CallPacket | undefined;

  constructor(line: AccessLine) {
    this.#line = line;
  }

  screen(packet: Packet, circuit: VirtualCircuit): number | undefined {
    if (packet.type === 'rr') return undefined;
    const { config } = this.#line;
    const call = callOn(circuit);
    if (!call) return packet.type === 'data' || packet.type === 'interrupt' ? X25AM_DIAGNOSTIC.NO_SUBDEVICE : undefined;
    const fault =
      packet.type === 'callAccepted'
        ? screenConnected(config, call.setUp.facilities, call.asAnswer(packet))
        : screenPacket(config, packet, call.sent);
    if (fault) call.fault = fault.why;
    return fault?.diagnostic;
  }

  incoming(circuit: VirtualCircuit, packet: CallPacket, peer: string | undefined): void {
    const { config, given, slots, isXot } = this.#line;
    const offer = readOffer(config, given, packet, isXot);
    const fault = screenCall(config, packet);
    const subdevice = fault ? undefined : assign(slots, offer);
    if (subdevice) {
      subdevice.connection.take(circuit, packet, peer);
      return;
    }
    const verdict = fault ? { ...fault, subdevices: [] } : explain(slots, offer);
    this.#noteRefusal(verdict, packet, peer);
    circuit.clear({ diagnostic: verdict.diagnostic });
  }

  readonly invalidCall = ({ diagnostic, detail }: ProtocolFault, packet?: CallPacket, peer?: string): void => {
    this.#noteRefusal({ diagnostic, why: detail, subdevices: [] }, packet, peer);
  };

  starting(): void {
    this.#line.stopReason = DISCONNECT_REASON.STOPPED;
    this.#line.lastFailure = undefined;
  }

  stopped(): void {
    this.#line.failRequests(() => true);
    for (const subdevice of this.#line.subdevices.values()) {
      if (subdevice.state === 'STARTED') subdevice.warnOfUnreadInput();
    }
  }

  up(): void {
    const line = this.#line;
    for (const { connection, pacing } of line.subdevices.values()) {
      pacing.lift();
      connection.notePvc(DISCONNECT_REASON.CONNECTED);
    }
    line.host.announce(['up', { line: line.name }]);
  }

  down(reason: X25Error): void {
    const line = this.#line;
    line.lastFailure = reason;
    line.quality?.wentDown();
    const { obstacle } = line;
    // Calls have ended already. What is left is CONTROL 11, which goes on waiting, and mode 2 reads, which do not.
    if (obstacle) for (const { protocol } of line.subdevices.values()) protocol?.failAll(obstacle);
    this.#log('LINE_IS_NOT_READY', reason.message);
    line.host.announce(['down', { line: line.name, reason }]);
  }

  warning(warning: X25Error): void {
    const { host, name } = this.#line;
    host.announce(['warning', Object.assign(warning, { line: name })]);
  }

  /** The only Diagnostic that X25AM sends. Without it, the caller would wait for minutes. */
  stray(diagnostic: number, packet: Buffer): void {
    const { config, manager } = this.#line;
    const isCallOutsideRanges = diagnostic === DIAGNOSTIC.unassignedChannel && peekPacketType(packet) === 'call';
    if (!isCallOutsideRanges || config.framemode !== 'DCE') return;
    const explanation = packet.subarray(0, 3);
    manager?.transmit('diagnostic', encodeControl('diagnostic', 0, config.l3mod, { diagnostic, explanation }));
  }

  error(error: Error): void {
    this.#line.host.announce(['error', error]);
  }

  frameReceived(): void {
    this.#line.quality?.count();
  }

  readonly frameRejected = (direction: 'sent' | 'received', info: Buffer): void => {
    this.#log(
      'FRMR_OCCURED',
      `an FRMR was ${direction} (${info.subarray(0, 5).toString('hex')}), which resets the link`,
    );
  };

  restartFailed(): void {
    this.#log('RESTART_FAILED', 'the Restart was never answered');
  }

  readonly restartSent = (cause: number, diagnostic: number): void => {
    this.#line.restartCodes = { cause, diagnostic };
  };

  interfacePacket(packet: PacketOf<'restart' | 'restartConfirmation' | 'diagnostic'>): void {
    const line = this.#line;
    if (packet.type === 'restart') line.restartCodes = codesOf(packet);
    for (const { connection, protocol } of line.subdevices.values()) {
      // A circuit that a Restart is about to end hears of it in that way.
      if (connection.awaitsOwnClear || (connection.circuit && packet.type !== 'restart')) protocol?.packet?.(packet);
    }
  }

  disrupted(circuit: VirtualCircuit, why: Disruption): void {
    const { called = '', calling = '' } = callOn(circuit)?.setUp ?? this.#refused ?? {};
    this.#refused = undefined;
    if (!this.#line.host.listensFor('event') || !isOnWire(why) || (why.kind === 'reset' && why.by !== 'fault')) return;
    const details = { ...about(circuit), cause: why.cause, diagnostic: why.diagnostic };
    const what = `channel ${circuit.channel} ${describe(why, callOn(circuit)?.fault ?? why.detail)}`;
    if (why.kind === 'reset') {
      this.#log('LCN_ERROR', what, details);
      return;
    }
    if (why.by === 'timeout' && why.diagnostic === X25AM_DIAGNOSTIC.CALL_TIMEOUT) {
      this.#log('CALL_TIMEOUT', `the call to ${called || 'no address'} was never answered`, {
        ...details,
        called,
        calling,
      });
    }
    this.#log(why.by === 'peer' ? 'SU_CLR_IND' : 'SU_CLR_REQ', what, { ...details, called, calling });
  }

  channelEvent(event: ChannelEvent, circuit: VirtualCircuit): void {
    const [name, what] = CHANNEL_EVENTS[event];
    const isPvcOutOfOrder = event === 'outOfOrder' && circuit.isPermanent;
    this.#log(isPvcOutOfOrder ? 'PVC_OUT_OF_ORDER' : name, `channel ${circuit.channel} ${what}`, about(circuit));
  }

  #noteRefusal({ diagnostic, why, subdevices }: Verdict, packet: CallPacket | undefined, peer?: string): void {
    const { name, config, host, refusals } = this.#line;
    const { called = '', calling = '', facilities = [], userData = NO_BYTES } = packet ?? {};
    const port = packet && incomingPort(config.netid, config.srcaddr, called, userData);
    const call = packet ? `the call from ${calling || 'no address'} to ${called || 'no address'}` : 'a malformed call';
    const refusal: Refusal = {
      line: name,
      time: host.clock.now(),
      call: { called, calling, port, facilities, userData: copyOf(userData), peer },
      diagnostic,
      message: `${name} cleared ${call} with diagnostic ${diagnostic}: ${why}`,
      subdevices,
    };
    if (refusals.push(refusal) > REFUSALS_KEPT) refusals.shift();
    host.announce(['refused', refusal]);
    this.#refused = packet;
  }

  #log(name: keyof typeof X25AM_EVENT, what: string, details: EventDetails = {}): void {
    const { host, name: line } = this.#line;
    host.announce(['event', operatorEvent(name, line, host.clock.now(), what, details)]);
  }
}

const CHANNEL_EVENTS: Readonly<Record<ChannelEvent, readonly [keyof typeof X25AM_EVENT, string]>> = {
  resetFailed: ['RESET_FAILED', 'had no answer to its Reset'],
  clearFailed: ['CLEAR_FAILED', 'had no answer to its Clear'],
  outOfOrder: ['SVC_OUT_OF_ORDER', 'is out of order'],
  operational: ['LCN_OPERATIONAL', 'is usable again'],
};

function about(circuit: VirtualCircuit): EventDetails {
  const subdevice = callOn(circuit)?.subdevice.name;
  return subdevice ? { subdevice, channel: circuit.channel } : { channel: circuit.channel };
}
