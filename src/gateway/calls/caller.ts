/** The calling side of a call that the switchboard puts through. It is on an X.25 line, or a TCP or Telnet user. */
import { ignore } from '../../base/async';
import { NO_BYTES } from '../../base/bytes';
import { isError, toError, X25Error } from '../../base/errors';
import type { CallOptions } from '../../circuits/call-options';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { Disruption } from '../../circuits/disruption';
import type { ClearFields } from '../../circuits/types';
import { CLEAR_CAUSE, DIAGNOSTIC } from '../../codec/diagnostics';
import { routingAddresses } from '../../codec/packet-addresses';
import type { PacketOf } from '../../codec/packet-types';
import type { Circuit } from '../../line/circuit';
import { relayedClear } from '../../network/bridge';
import { forLocalLine, withoutUnknown } from '../../network/facilities';
import { type ForwardOptions, forwardCall } from '../../network/forward-call';
import type { Addresses, CallFacts } from '../config/routes';
import type { Loopback } from './loopback';
import { ended, type Pool, type Port } from './port';
import { type CallRecord, isNormalClear } from './record';

/** The Clear that tells a caller why its call was not put through. */
export interface Refusal extends ClearFields {
  readonly reason?: Error | undefined;
  /** The target gave no answer: its connection or its line was lost. */
  readonly isLost?: boolean;
}

/** How a call ended, and the user data from and to its caller. */
export interface Tally extends Pick<CallRecord, 'bytesIn' | 'bytesOut' | 'clearCause' | 'diagnostic'> {
  /** Why a TCP client's connection was reset. */
  readonly failure?: Error | undefined;
}

export interface Caller extends CallFacts {
  /** A peer's address, or a line's name. */
  readonly from: string;
  readonly fastSelect: boolean | 'restricted';
  /** False once the call has been connected, refused or given up. */
  readonly isWaiting: boolean;
  /** Runs when the caller gives up waiting. */
  onAbandon: () => void;
  /** Sends the Call at once. Resolves with undefined when it is accepted, and the caller is connected to it. */
  forward(port: Port, addresses: Addresses, isXot: boolean): Promise<Refusal | undefined>;
  /** Accepts the call in the gateway. */
  answer(loopbacks: Pool<Loopback>): Circuit | Promise<Circuit | undefined>;
  refuse(refusal: Refusal): void;
  /** Ends the call now, because the gateway is stopping. */
  cut(): void;
  /** Once the caller is no longer waiting: resolves when the call is over on this side, and on any line that it went to. */
  finished(): Promise<Tally>;
}

export const STOPPING = { cause: CLEAR_CAUSE.outOfOrder, diagnostic: DIAGNOSTIC.dteNotOperational };
const GONE = { cause: CLEAR_CAUSE.dteOriginated, diagnostic: DIAGNOSTIC.abnormalDisconnection };

/** A Call that was cleared, or that its port could not send. */
function refusalOf(why: Disruption | X25Error): Refusal {
  if (!(why instanceof X25Error)) {
    const { by, reason } = why;
    return { ...relayedClear(why), reason, isLost: reason !== undefined || by === 'link' || by === 'restart' };
  }
  const { clearCause = CLEAR_CAUSE.invalidFacilityRequest, diagnostic = 0, cause, code } = why;
  const reason = isError(cause) ? cause : undefined;
  const isLost = reason !== undefined || code === 'X25_LINE_DOWN' || code === 'X25_RESTARTED';
  return { cause: clearCause, diagnostic, reason, isLost };
}

/** Never rejects, so it may be awaited long after `work` has failed. */
export function failureOf(work: Promise<void>): Promise<Error | undefined> {
  return work.then(() => undefined, toError);
}

export class X25Caller implements Caller {
  readonly from: string;
  readonly called: string;
  readonly calling: string;
  readonly userData: Buffer;
  onAbandon = ignore;
  readonly #port: Port;
  readonly #circuit: VirtualCircuit;
  readonly #call: PacketOf<'call'>;
  readonly #isXot: boolean;
  readonly #ended: Promise<Disruption>;
  #callee: VirtualCircuit | undefined;

  constructor(port: Port, circuit: VirtualCircuit, call: PacketOf<'call'>, from: string, isXot: boolean) {
    const { called, calling } = routingAddresses(call);
    this.from = from;
    this.called = called;
    this.calling = calling;
    this.userData = call.userData ?? NO_BYTES;
    this.#port = port;
    this.#circuit = circuit;
    this.#call = call;
    this.#isXot = isXot;
    this.#ended = ended(circuit);
    void this.#ended.then(() => this.onAbandon());
  }

  get fastSelect(): boolean | 'restricted' {
    const { fastSelect } = this.#circuit;
    return fastSelect === 'restricted' ? fastSelect : fastSelect !== 'none';
  }

  get isWaiting(): boolean {
    return this.#circuit.isOffered;
  }

  forward(port: Port, addresses: Addresses, isXot: boolean): Promise<Refusal | undefined> {
    const call = this.#call;
    // In the TOA/NPI format, an address keeps the two digits that describe it.
    const address = (name: keyof Addresses): string => (call.a ? (call[name] ?? '').slice(0, 2) : '') + addresses[name];
    const onward: ForwardOptions['onward'] = (facilities) => forLocalLine(facilities, port.manager.settings);
    return new Promise((resolve) => {
      void this.#ended.then(resolve);
      this.#callee = forwardCall(
        this.#circuit,
        { ...call, called: address('called'), calling: address('calling') },
        port.manager,
        {
          peer: this.from,
          ...(this.#isXot && !isXot && { onward, callee: { facilities: withoutUnknown } }),
          connected: (): void => resolve(undefined),
          refused: (why): void => resolve(refusalOf(why)),
        },
      );
    });
  }

  answer(): Circuit {
    return this.#port.accept(this.#circuit, this.#call);
  }

  refuse(refusal: Refusal): void {
    const { cause, diagnostic, reason } = refusal;
    try {
      this.#circuit.clear(refusal, reason);
    } catch {
      // The other fields come from the far end, and may not be valid in a Clear that we send.
      this.#circuit.clear({ cause, diagnostic }, reason);
    }
  }

  cut(): void {
    this.#callee?.clear(STOPPING, undefined, 'stop');
    this.#circuit.clear(STOPPING, undefined, 'stop');
  }

  async finished(): Promise<Tally> {
    const { cause, diagnostic } = await this.#ended;
    if (this.#callee) await ended(this.#callee);
    const { bytesReceived, bytesSent } = this.#circuit.stats;
    return { bytesIn: bytesReceived, bytesOut: bytesSent, clearCause: cause, diagnostic };
  }
}

/** A TCP client or a Telnet user. */
export interface CallUser {
  /** Serves the call until it is over. Rejects if the user's connection had to be reset. */
  connected(circuit: Circuit): Promise<void>;
  refused(refusal: Refusal): void;
  /** The gateway is stopping, and has cleared the call. */
  cut(refusal: Refusal): void;
}

type Progress =
  /** `giveUp` clears the Call that is out, if one is. */
  | { readonly state: 'waiting'; readonly giveUp: AbortController }
  | { readonly state: 'connected'; readonly circuit: Circuit; readonly port: Port; served?: Promise<Error | undefined> }
  | { readonly state: 'refused'; readonly refusal: Refusal };

export class LocalCaller implements Caller {
  readonly from: string;
  readonly called: string;
  readonly calling: string;
  readonly userData: Buffer;
  readonly fastSelect: boolean | 'restricted';
  onAbandon = ignore;
  readonly #options: CallOptions;
  readonly #user: CallUser;
  #progress: Progress = { state: 'waiting', giveUp: new AbortController() };

  constructor(from: string, called: string, options: CallOptions & { readonly userData: Buffer }, user: CallUser) {
    this.from = from;
    this.called = called;
    this.calling = options.calling ?? '';
    this.userData = options.userData;
    this.fastSelect = options.fastSelect ?? false;
    this.#options = options;
    this.#user = user;
  }

  get isWaiting(): boolean {
    return this.#progress.state === 'waiting';
  }

  async forward(port: Port, { called, calling }: Addresses): Promise<Refusal | undefined> {
    if (this.#progress.state !== 'waiting') return GONE;
    const { signal } = this.#progress.giveUp;
    let circuit: Circuit;
    try {
      circuit = await port.call(called, { ...this.#options, calling }, signal);
    } catch (thrown) {
      return thrown instanceof X25Error ? refusalOf(thrown) : GONE;
    }
    if (signal.aborted) {
      void circuit.clear(GONE);
      return GONE;
    }
    this.#progress = { state: 'connected', circuit, port };
    this.#progress.served = failureOf(this.#user.connected(circuit));
    return undefined;
  }

  answer(loopbacks: Pool<Loopback>): Promise<Circuit | undefined> {
    return loopbacks.use(async (loopback) => {
      await this.forward(loopback.port, this);
      return this.#progress.state === 'connected' ? loopback.takeFarEnd(this.#progress.circuit) : undefined;
    });
  }

  refuse(refusal: Refusal): void {
    if (!this.isWaiting) return;
    this.#progress = { state: 'refused', refusal };
    this.#user.refused(refusal);
  }

  /** The user has gone, or has given the call up. */
  hangUp(): void {
    this.#end(GONE);
  }

  cut(): void {
    this.#end(STOPPING);
    this.#user.cut(STOPPING);
  }

  async finished(): Promise<Tally> {
    const progress = this.#progress;
    if (progress.state !== 'connected') {
      const { cause = 0, diagnostic = 0 } = progress.state === 'refused' ? progress.refusal : {};
      return { bytesIn: 0, bytesOut: 0, clearCause: cause, diagnostic };
    }
    const failure = await progress.served;
    const { clearCause, diagnostic: given } = await progress.circuit.closed;
    // A client is reset when its data has crossed a normal Clear, and its record must not show a normal end.
    const diagnostic = failure && isNormalClear(clearCause, given) ? DIAGNOSTIC.abnormalDisconnection : given;
    const { bytesSent, bytesReceived } = progress.circuit.stats;
    return { bytesIn: bytesSent, bytesOut: bytesReceived, clearCause, diagnostic, failure };
  }

  #end(refusal: { cause: number; diagnostic: number }): void {
    const progress = this.#progress;
    if (progress.state === 'connected') {
      // Only a network may give a cause.
      const cause = progress.port.context.settings.role === 'dce' ? refusal.cause : 0;
      void progress.circuit.clear({ ...refusal, cause });
    } else if (progress.state === 'waiting') {
      this.refuse(refusal);
      progress.giveUp.abort();
      this.onAbandon();
    }
  }
}
