/** Carries out the state table for one packet on one channel. */
import type { Buffer } from 'buffer';
import { X25Error } from '../base/errors';
import { CLEAR_CAUSE, DIAGNOSTIC, RESET_CAUSE } from '../codec/diagnostics';
import { PACKET_NAMES } from '../codec/names';
import { decodeOwnedPacket } from '../codec/packet-decode';
import type { Packet, PacketOf } from '../codec/packet-types';
import type { MessageOrigin } from '../transport/contract';
import { callFault, type Fault, fastSelectIn, sizeFault } from './call-rules';
import { channelUse } from './channels';
import type { Disruption } from './disruption';
import type { CircuitHost } from './host';
import type { CircuitMachine } from './machine';
import { isAcceptableAnswer, sameBothWays, sizesIn } from './negotiation';
import { faultCause } from './policy';
import { isCallLevel, ON_RECEIVE_PVC, ON_RECEIVE_SVC, type Received } from './state-table';

export function receiveOnCircuit(
  host: CircuitHost,
  circuit: CircuitMachine,
  type: Received,
  bytes: Buffer,
  from: MessageOrigin | undefined,
): void {
  const { state } = circuit;
  if (state === 'closed') return;
  const cell = (circuit.isPermanent ? ON_RECEIVE_PVC : ON_RECEIVE_SVC)[state][type];
  switch (cell.action) {
    case 'accept': {
      if (type === 'call' && state === 'calling') host.observer.stray?.(DIAGNOSTIC.callCollision, bytes);
      const packet = decodeOrFault(bytes);
      const fault = 'type' in packet ? (screen(host, circuit, packet) ?? act(host, circuit, packet, from)) : packet;
      if (fault && type === 'call') {
        host.observer.invalidCall?.(fault, 'type' in packet && packet.type === type ? packet : undefined, from?.peer);
      }
      if (fault) refuse(host, circuit, isCallLevel(type) ? 'clear' : 'reset', fault);
      break;
    }
    case 'completeClear':
      circuit.completeClear(decodeIfPossible(bytes), from?.reason);
      break;
    case 'completeReset':
      circuit.completeReset(decodeIfPossible(bytes));
      break;
    case 'discard':
      host.stats.discarded++;
      break;
    default: {
      const diagnostic = cell.diagnostic[host.settings.role];
      refuse(host, circuit, cell.action, { diagnostic, detail: unexpected(type) });
      host.observer.stray?.(diagnostic, bytes);
    }
  }
}

export function decodeOrFault(bytes: Buffer): Packet | Fault {
  try {
    return decodeOwnedPacket(bytes);
  } catch (error) {
    if (!(error instanceof X25Error)) throw error;
    return { diagnostic: error.diagnostic ?? DIAGNOSTIC.unidentifiable, detail: error.message };
  }
}

function decodeIfPossible(bytes: Buffer): Packet | undefined {
  const packet = decodeOrFault(bytes);
  return 'type' in packet ? packet : undefined;
}

function unexpected(type: Received): string {
  if (type === 'tooShort') return 'a packet had no type octet';
  return type === 'unidentifiable' ? 'a packet had an unknown type' : `unexpected ${PACKET_NAMES[type]} packet`;
}

function screen(host: CircuitHost, circuit: CircuitMachine, packet: Packet): Fault | undefined {
  const diagnostic = host.policy.screen?.(packet, circuit);
  return diagnostic === undefined
    ? undefined
    : { diagnostic, detail: `unacceptable ${PACKET_NAMES[packet.type]} packet` };
}

function refuse(host: CircuitHost, circuit: CircuitMachine, kind: 'clear' | 'reset', fault: Fault): void {
  if (kind === 'reset') {
    circuit.sendReset({ kind, by: 'fault', cause: faultCause(host.policy, RESET_CAUSE.localProcedureError), ...fault });
    return;
  }
  const isAboutFacility = fault.diagnostic === DIAGNOSTIC.facilityParameterNotAllowed;
  const cause = isAboutFacility ? CLEAR_CAUSE.invalidFacilityRequest : CLEAR_CAUSE.localProcedureError;
  circuit.sendClear({ kind, by: 'fault', cause: faultCause(host.policy, cause), ...fault });
}

function act(host: CircuitHost, circuit: CircuitMachine, packet: Packet, from?: MessageOrigin): Fault | undefined {
  switch (packet.type) {
    case 'data':
    case 'rr':
    case 'rnr':
    case 'interrupt':
    case 'interruptConfirmation':
      return circuit.receiveTransfer(packet);
    case 'call':
      return receiveCall(host, circuit, packet, from?.peer);
    case 'callAccepted':
      return receiveAnswer(host, circuit, packet, from?.peer);
    case 'clear':
      circuit.receiveClear(byPeer(packet, from));
      return undefined;
    case 'reset':
      circuit.receiveReset(byPeer(packet, from));
      return undefined;
    default:
      return { diagnostic: DIAGNOSTIC.notAllowed, detail: unexpected('unidentifiable') };
  }
}

function byPeer(packet: PacketOf<'clear' | 'reset'>, from: MessageOrigin | undefined): Disruption {
  const { type: kind, cause, diagnostic = 0 } = packet;
  return { kind, by: 'peer', cause, diagnostic, packet, reason: from?.reason };
}

function receiveCall(
  host: CircuitHost,
  circuit: CircuitMachine,
  call: PacketOf<'call'>,
  peer: string | undefined,
): Fault | undefined {
  const { settings, observer } = host;
  const collides = circuit.state === 'calling';
  if (collides && settings.role === 'dte') {
    circuit.winCollision();
    return undefined;
  }
  if (channelUse(settings, circuit.channel) === 'outgoing') {
    return { diagnostic: DIAGNOSTIC.oneWayChannel, detail: `channel ${circuit.channel} is for outgoing calls only` };
  }
  const sizes = sizesIn(call.facilities, sameBothWays(settings));
  const fault = callFault('call', call, fastSelectIn(call.facilities), sizes, settings.modulo);
  if (fault) return fault;
  if (!collides) {
    circuit.offer(call, 'called');
    observer.incoming(circuit, call, peer);
    return undefined;
  }
  circuit.vacate();
  const theirs = host.occupy(circuit.channel);
  theirs.offer(call, 'collisionLost');
  circuit.abandon({
    kind: 'clear',
    by: 'collision',
    cause: CLEAR_CAUSE.numberBusy,
    diagnostic: DIAGNOSTIC.callCollision,
  });
  if (theirs.isOffered) observer.incoming(theirs, call, peer);
  return undefined;
}

function receiveAnswer(
  host: CircuitHost,
  circuit: CircuitMachine,
  answer: PacketOf<'callAccepted'>,
  peer: string | undefined,
): Fault | undefined {
  const { settings, policy } = host;
  const sizes = sizesIn(answer.facilities, circuit.sizes);
  const fault = callFault('answer', answer, circuit.fastSelect, sizes, settings.modulo);
  if (fault) return fault;
  // XOT peers answer with whatever sizes suit them, and its calls have no defaults to move towards.
  if (policy.checksNegotiation && !host.readAhead && !isAcceptableAnswer(circuit.sizes, sizes, settings)) {
    return sizeFault(sizes, 'no permitted answer to the call');
  }
  circuit.connect(answer, sizes, peer);
  return undefined;
}
