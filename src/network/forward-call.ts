/** Passes an incoming call on to another line, and its answer back. Each leg has its own modulo and sizes. */
import { X25Error } from '../base/errors';
import type { VirtualCircuit } from '../circuits/circuit';
import type { Disruption } from '../circuits/disruption';
import {
  type Facilities,
  isSame,
  nearestPermitted,
  nearestValid,
  SIZE_NAMES,
  statedSize,
  withSize,
} from '../circuits/negotiation';
import type { PacketLayer } from '../circuits/packet-layer';
import type { CallFields, CircuitHandler } from '../circuits/types';
import { CLEAR_CAUSE, DIAGNOSTIC } from '../codec/diagnostics';
import type { PacketOf } from '../codec/packet-types';
import { bridge, facilitiesFor, type LegOptions, relayedClear, takeOver } from './bridge';

export interface ForwardOptions {
  /** Where the call came from. */
  readonly peer?: string | undefined;
  readonly caller?: LegOptions;
  readonly callee?: LegOptions;
  /** Changes the facilities of the onward Call. */
  onward?(facilities: Facilities | undefined): Facilities | undefined;
  /** The onward call has failed before it was accepted. The caller is not cleared, and is back with its former owner. */
  refused?(why: Disruption | X25Error): void;
  connected?(): void;
}

/** Returns the onward circuit, or undefined if the call had to be cleared at once. */
export function forwardCall(
  caller: VirtualCircuit,
  call: PacketOf<'call'>,
  target: PacketLayer,
  options: ForwardOptions = {},
): VirtualCircuit | undefined {
  const { owner } = caller;
  const refused = (why: Disruption | X25Error): void => {
    if (caller.end) return;
    if (!options.refused) refuse(caller, why, options.caller);
    else {
      caller.disown();
      if (owner) caller.own(owner);
      options.refused(why);
    }
  };
  let callee: VirtualCircuit | undefined;
  takeOver(caller, {
    ended: (why): void => callee?.clear(relayedClear(why, options.callee), why.reason),
    released: (): void => options.caller?.released?.(),
  });
  const handler: CircuitHandler = {
    connected: (answer): void => {
      if (!callee) return;
      const facilities = facilitiesFor(options.caller, answerFacilities(caller, callee, call, answer));
      const failure = failureOf(() => caller.accept(fieldsOf(answer, facilities)));
      if (failure) refuse(caller, failure);
      else {
        bridge(caller, callee, target.settings.clock, options.caller, options.callee);
        options.connected?.();
      }
    },
    ended: refused,
    released: (): void => options.callee?.released?.(),
  };
  const facilities = facilitiesFor(options.callee, onwardFacilities(caller, call, target));
  const failure = failureOf(() => {
    callee = target.call(
      fieldsOf(call, options.onward ? options.onward(facilities) : facilities),
      handler,
      options.peer,
    );
  });
  if (failure) refused(failure);
  return callee;
}

/** Clears a caller whose call could not be passed on. */
export function refuse(caller: VirtualCircuit, why: Disruption | X25Error, leg?: LegOptions): void {
  if (why instanceof X25Error) {
    const { clearCause: cause = CLEAR_CAUSE.invalidFacilityRequest, diagnostic = DIAGNOSTIC.none } = why;
    caller.clear({ cause, diagnostic }, why);
  } else caller.clear(relayedClear(why, leg), why.reason);
}

function fieldsOf(
  { a, d, called, calling, userData }: PacketOf<'call' | 'callAccepted'>,
  facilities: Facilities | undefined,
): CallFields {
  return { a, d, called, calling, facilities, userData };
}

/** A line may be down or full, and added sizes may not fit the facility field. */
function failureOf(attempt: () => void): X25Error | undefined {
  try {
    attempt();
    return undefined;
  } catch (error) {
    if (error instanceof X25Error) return error;
    throw error;
  }
}

function onwardFacilities(caller: VirtualCircuit, call: PacketOf<'call'>, target: PacketLayer): Facilities | undefined {
  let facilities: Facilities | undefined = call.facilities;
  for (const name of SIZE_NAMES) {
    const stated = statedSize(facilities, name);
    const onward = nearestValid(name, caller.sizes[name], target.settings.modulo);
    if (stated && !isSame(stated, onward)) facilities = withSize(facilities, name, onward);
  }
  return facilities;
}

/** A caller that asked for a size learns what the far end made of it. One that did not keeps its line's default. */
function answerFacilities(
  caller: VirtualCircuit,
  callee: VirtualCircuit,
  call: PacketOf<'call'>,
  answer: PacketOf<'callAccepted'>,
): Facilities | undefined {
  let facilities: Facilities | undefined = answer.facilities;
  for (const name of SIZE_NAMES) {
    const proposed = caller.sizes[name];
    const wasAsked = statedSize(call.facilities, name) !== undefined;
    const isAnswered = statedSize(facilities, name) !== undefined;
    const agreed = wasAsked ? nearestPermitted(name, proposed, callee.sizes[name]) : proposed;
    const states = wasAsked && (isAnswered || !isSame(agreed, proposed));
    if (states || isAnswered) facilities = withSize(facilities, name, states ? agreed : undefined);
  }
  return facilities;
}
