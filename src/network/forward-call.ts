/** Passes an incoming call on to another line, and its answer back. Each leg has its own modulo and sizes. */
import { X25Error } from '../base/errors';
import type { VirtualCircuit } from '../circuits/circuit';
import type { CircuitManager } from '../circuits/manager';
import {
  type Facilities,
  isSame,
  nearestPermitted,
  nearestValid,
  SIZE_NAMES,
  statedSize,
  withSize,
} from '../circuits/negotiation';
import type { CallFields, CircuitHandler } from '../circuits/types';
import { CLEAR_CAUSE, DIAGNOSTIC } from '../codec/diagnostics';
import type { PacketOf } from '../codec/packet-types';
import { bridge, type LegOptions, relayedClear } from './bridge';

export interface CallLegOptions extends LegOptions {
  /** The Call or Call Accepted on this leg always states both sizes: XOT has no defaults. */
  readonly statesSizes?: boolean;
}

export interface ForwardOptions {
  /** Where the call came from. */
  readonly peer?: string | undefined;
  readonly caller?: CallLegOptions;
  readonly callee?: CallLegOptions;
}

/** A call's addresses, to route by. In the TOA/NPI format, two digits describe each before it begins. */
export function routingAddresses({ a, called = '', calling = '' }: PacketOf<'call'>): {
  called: string;
  calling: string;
} {
  const start = a ? 2 : 0;
  return { called: called.slice(start), calling: calling.slice(start) };
}

/** Returns the onward circuit, or undefined if the call had to be cleared at once. */
export function forwardCall(
  caller: VirtualCircuit,
  call: PacketOf<'call'>,
  target: CircuitManager,
  options: ForwardOptions = {},
): VirtualCircuit | undefined {
  const untilConnected = (other: () => VirtualCircuit | undefined, leg: LegOptions | undefined): CircuitHandler => ({
    ended: (why): void => other()?.clear(relayedClear(why), why.reason),
    released: (): void => leg?.released?.(),
  });
  let callee: VirtualCircuit | undefined;
  caller.handler = untilConnected(() => callee, options.caller);
  const connected = (answer: PacketOf<'callAccepted'>): void => {
    if (!callee) return;
    const facilities = answerFacilities(caller, callee, call, answer, options.caller?.statesSizes === true);
    if (orClear(caller, () => caller.accept(fieldsOf(answer, facilities)))) {
      bridge(caller, callee, target.settings.clock, options.caller, options.callee);
    }
  };
  const facilities = onwardFacilities(caller, call, target, options.callee?.statesSizes === true);
  orClear(caller, () => {
    const handler = untilConnected(() => caller, options.callee);
    handler.connected = connected;
    callee = target.call(fieldsOf(call, facilities), handler, options.peer);
  });
  return callee;
}

function fieldsOf(
  { a, d, called, calling, userData }: PacketOf<'call' | 'callAccepted'>,
  facilities: Facilities | undefined,
): CallFields {
  return { a, d, called, calling, facilities, userData };
}

/** A line may be down or full, and added sizes may not fit the facility field. */
function orClear(caller: VirtualCircuit, attempt: () => void): boolean {
  try {
    attempt();
    return true;
  } catch (error) {
    if (!(error instanceof X25Error)) throw error;
    const { clearCause: cause = CLEAR_CAUSE.invalidFacilityRequest, diagnostic = DIAGNOSTIC.none } = error;
    caller.clear({ cause, diagnostic }, error);
    return false;
  }
}

function onwardFacilities(
  caller: VirtualCircuit,
  call: PacketOf<'call'>,
  target: CircuitManager,
  statesSizes: boolean,
): Facilities | undefined {
  let facilities: Facilities | undefined = call.facilities;
  for (const name of SIZE_NAMES) {
    const stated = statedSize(facilities, name);
    const onward = nearestValid(name, caller.sizes[name], target.settings.modulo);
    if (stated ? !isSame(stated, onward) : statesSizes) facilities = withSize(facilities, name, onward);
  }
  return facilities;
}

/** A caller that asked for a size learns what the far end made of it. One that did not keeps its line's default. */
function answerFacilities(
  caller: VirtualCircuit,
  callee: VirtualCircuit,
  call: PacketOf<'call'>,
  answer: PacketOf<'callAccepted'>,
  statesSizes: boolean,
): Facilities | undefined {
  let facilities: Facilities | undefined = answer.facilities;
  for (const name of SIZE_NAMES) {
    const proposed = caller.sizes[name];
    const wasAsked = statedSize(call.facilities, name) !== undefined;
    const isAnswered = statedSize(facilities, name) !== undefined;
    const agreed = wasAsked ? nearestPermitted(name, proposed, callee.sizes[name]) : proposed;
    const states = statesSizes || (wasAsked && (isAnswered || !isSame(agreed, proposed)));
    if (states || isAnswered) facilities = withSize(facilities, name, states ? agreed : undefined);
  }
  return facilities;
}
