/** Puts each call through: finds its route, tries the targets in turn, and makes the record of the call at its end. */
import type { Socket } from 'node:net';
import { ignore } from '../../base/async';
import { toError, X25Error } from '../../base/errors';
import { CLEAR_CAUSE, DIAGNOSTIC } from '../../codec/diagnostics';
import { describeFailure, transportError } from '../../node/failure';
import { abortStream } from '../../node/join/abort';
import { framedBy, join } from '../../node/join/join-stream';
import { endpointText } from '../../trace/endpoint';
import type { TraceEndpoint } from '../../trace/record';
import { type Addresses, type Destination, destinationOf, type Route, unmetCondition } from '../config/routes';
import type { Lines } from '../lines';
import { joinTelnetHost } from '../terminal/telnet-host';
import { type Caller, type Refusal, STOPPING } from './caller';
import { echo } from './echo';
import { Loopback } from './loopback';
import { Pool } from './port';
import { openSocket, Rota, tlsOptions, whenConnected } from './targets';
import { XotPort } from './xot-port';

/** What is logged of one call. It never holds user data or facilities, such as a network user identification. */
export interface CallRecord {
  /** When the call came, in ISO 8601. */
  start: string;
  /** When it was over on both sides. */
  end: string;
  /** The caller's IP address and port, or the name of its line. */
  from: string;
  /** The host and port or the line that took the call, or `'echo'`. Null if the call was not connected. */
  to: string | null;
  /** The route's name, or its place, such as `'routes[2]'`. Null if the call took none. */
  route: string | null;
  /** As the caller gave it, before any rewriting. */
  called: string;
  calling: string;
  /** User data from the caller. */
  bytesIn: number;
  /** User data to the caller. */
  bytesOut: number;
  clearCause: number;
  diagnostic: number;
}

export interface SwitchboardOwner {
  readonly lines: Lines;
  callEnded(record: CallRecord): void;
  targetFailed(route: string): void;
  warn(error: Error): void;
}

/** One call, from its arrival to its record. */
interface Call {
  readonly caller: Caller;
  route: Route | undefined;
  to: string | undefined;
  /** The connection to a TCP or Telnet host. */
  socket: Socket | undefined;
  /** Resolves when the echo or the host has finished with the call. */
  served: Promise<void> | undefined;
}

const NO_ROUTE = { cause: CLEAR_CAUSE.notObtainable, diagnostic: DIAGNOSTIC.invalidCalledAddress };
const TOO_MANY = { cause: CLEAR_CAUSE.networkCongestion, diagnostic: DIAGNOSTIC.none };
const OUT_OF_ORDER = { cause: CLEAR_CAUSE.outOfOrder, diagnostic: DIAGNOSTIC.none };
const FAST_SELECT_NOT_SUBSCRIBED = { cause: 0x29, diagnostic: DIAGNOSTIC.none };
const WORTH_ANOTHER_TARGET: readonly number[] = [
  CLEAR_CAUSE.numberBusy,
  CLEAR_CAUSE.networkCongestion,
  CLEAR_CAUSE.outOfOrder,
];
/** After a TCP host's FIN: long enough for its reset to arrive, if it had closed before our last record reached it. */
const HOST_CLOSE_DELAY = 200;

export class Switchboard {
  /** While true, every new call is refused. */
  isClosed = false;
  readonly #owner: SwitchboardOwner;
  readonly #calls = new Set<Call>();
  readonly #xot: Pool<XotPort>;
  readonly #loopbacks: Pool<Loopback>;
  #rotas = new Map<Route, Rota>();
  #onIdle = ignore;

  constructor(owner: SwitchboardOwner) {
    const { warn } = owner;
    this.#owner = owner;
    this.#xot = new Pool(() => new XotPort({ incoming: (_port, circuit) => circuit.clear(), warn }));
    this.#loopbacks = new Pool(() => new Loopback(warn));
  }

  get openCalls(): number {
    return this.#calls.size;
  }

  /** For the calls that come from here on. */
  setRoutes(routes: readonly Route[]): void {
    this.#rotas = new Map(routes.map((route) => [route, new Rota(route)]));
  }

  /** `isAdmitted` is false for a call beyond its source's rate. */
  take(caller: Caller, isAdmitted: boolean): void {
    const call: Call = { caller, route: undefined, to: undefined, socket: undefined, served: undefined };
    this.#calls.add(call);
    void this.#see(call, this.isClosed ? STOPPING : isAdmitted ? undefined : TOO_MANY);
  }

  /** Resolves when there is no call. It serves one waiter. */
  idle(): Promise<void> {
    return new Promise((resolve) => {
      this.#onIdle = resolve;
      if (this.#calls.size === 0) resolve();
    });
  }

  /** Ends every call now, so that neither side takes that for a normal end. */
  cutAll(): void {
    for (const { caller, socket } of this.#calls) {
      caller.cut();
      if (socket) abortStream(socket);
    }
  }

  async stop(): Promise<void> {
    await Promise.all([this.#xot.stop(), this.#loopbacks.stop()]);
  }

  async #see(call: Call, barred: Refusal | undefined): Promise<void> {
    const { caller } = call;
    const start = Date.now();
    const refusal = await (barred ?? this.#connect(call).catch((thrown: unknown) => this.#failed(call, thrown)));
    if (refusal) caller.refuse(refusal);
    if (refusal && call.socket) abortStream(call.socket);
    const tally = await caller.finished();
    await call.served;
    this.#calls.delete(call);
    this.#owner.callEnded({
      start: new Date(start).toISOString(),
      end: new Date().toISOString(),
      from: caller.from,
      to: call.to ?? null,
      route: call.route?.name ?? null,
      called: caller.called,
      calling: caller.calling,
      ...tally,
    });
    if (this.#calls.size === 0) this.#onIdle();
  }

  /** Resolves with undefined if the call is connected. */
  async #connect(call: Call): Promise<Refusal | undefined> {
    const { caller } = call;
    const [route, rota] = [...this.#rotas].find(([each]) => !unmetCondition(each, caller)) ?? [];
    call.route = route;
    const destination = route && destinationOf(route, caller);
    if (!route || !rota || !destination) return NO_ROUTE;
    const { kind } = route;
    if (kind === 'refuse') return route.refusal;
    if (kind === 'line') {
      const names = rota.order(route.targets, String);
      return this.#tryEach(call, names, String, (name) => this.#toLine(caller, name, destination));
    }
    // Such a call can only be answered by a Clear with data, and only an X.25 host can give one.
    if (kind !== 'xot' && caller.fastSelect === 'restricted') return FAST_SELECT_NOT_SUBSCRIBED;
    if (kind === 'echo') return this.#toEcho(call);
    return this.#tryEach(call, rota.order(destination.hosts, endpointText), endpointText, (host) => {
      const tried = (error: Error | undefined): void => this.#tried(route, rota, host, error);
      return kind === 'xot'
        ? this.#toXot(caller, route, host, destination, tried)
        : this.#toHost(call, route, host, tried);
    });
  }

  async #tryEach<Target>(
    call: Call,
    targets: readonly Target[],
    nameOf: (target: Target) => string,
    attempt: (target: Target) => Promise<Refusal | undefined>,
  ): Promise<Refusal | undefined> {
    let refusal: Refusal | undefined;
    for (const target of targets) {
      refusal = await attempt(target);
      if (!refusal) call.to = nameOf(target);
      // A private network gives the same causes with the top bit set.
      const isWorthAnother = refusal && !refusal.isFinal && WORTH_ANOTHER_TARGET.includes((refusal.cause ?? 0) & 0x7f);
      if (!isWorthAnother || !call.caller.isWaiting) break;
    }
    return refusal;
  }

  #tried(route: Route, rota: Rota, host: TraceEndpoint, error: Error | undefined): void {
    const name = endpointText(host);
    rota.note(name, !error);
    if (!error) return;
    this.#owner.targetFailed(route.name);
    this.#owner.warn(transportError(`${route.name}: cannot connect to ${name}: ${describeFailure(error)}`, error));
  }

  async #toLine(caller: Caller, name: string, { called, calling }: Addresses): Promise<Refusal | undefined> {
    const line = this.#owner.lines.get(name);
    if (!line) return OUT_OF_ORDER;
    return caller.forward(line.port, { called, calling: calling || line.plan.address }, false);
  }

  async #toXot(
    caller: Caller,
    { tls, connectTimeout }: Route,
    host: TraceEndpoint,
    destination: Destination,
    tried: (error: Error | undefined) => void,
  ): Promise<Refusal | undefined> {
    let hasLeft = false;
    const targets = {
      gateways: [{ ...host, tls: tls && tlsOptions(host.host, tls), localAddress: undefined }],
      connectTimeout,
      modulo: 8,
      tried: (_gateway: unknown, error: Error | undefined): void => {
        hasLeft = !error;
        tried(error);
      },
    } as const;
    const outcome = await this.#xot.use(async ({ port, transport }) => ({
      refusal: caller.isWaiting
        ? await transport.withTargets(targets, () => caller.forward(port, destination, true))
        : OUT_OF_ORDER,
    }));
    const refusal: Refusal | undefined = outcome ? outcome.refusal : STOPPING;
    // A fast select Call may be a whole transaction. If its connection was lost, the host may have acted on it.
    return refusal?.reason && hasLeft && caller.fastSelect ? { ...refusal, isFinal: true } : refusal;
  }

  /** The call is accepted only once the host has answered. */
  async #toHost(
    call: Call,
    route: Route,
    host: TraceEndpoint,
    tried: (error: Error | undefined) => void,
  ): Promise<Refusal | undefined> {
    const { caller } = call;
    const socket = openSocket(host, route.tls);
    call.socket = socket;
    caller.onAbandon = (): void => abortStream(socket);
    const failure = await whenConnected(socket, route.connectTimeout);
    if (caller.isWaiting) tried(failure);
    const circuit = caller.isWaiting && !failure ? await caller.answer(this.#loopbacks) : undefined;
    caller.onAbandon = ignore;
    if (!circuit) return { ...OUT_OF_ORDER, reason: failure };
    const joined =
      route.kind === 'tcp'
        ? join(circuit, socket, framedBy(route.framer), HOST_CLOSE_DELAY)
        : joinTelnetHost(circuit, socket);
    call.served = joined.catch((error: unknown) => void this.#failed(call, error));
    return undefined;
  }

  async #toEcho(call: Call): Promise<Refusal | undefined> {
    const circuit = await call.caller.answer(this.#loopbacks);
    if (!circuit) return OUT_OF_ORDER;
    call.to = 'echo';
    call.served = echo(circuit).catch((error: unknown) => void this.#failed(call, error));
    return undefined;
  }

  #failed({ caller }: Call, thrown: unknown): Refusal {
    warnOfCall(this.#owner.warn, caller, thrown);
    return OUT_OF_ORDER;
  }
}

/** A Clear is no news, since the call's record gives its cause. */
export function warnOfCall(warn: (error: Error) => void, { from, called }: Caller, thrown: unknown): void {
  const code = thrown instanceof X25Error ? thrown.code : 'X25_TRANSPORT';
  if (code === 'X25_CLEARED' || code === 'X25_STOPPED') return;
  warn(
    new X25Error(code, `the call from ${from} to "${called}" failed: ${toError(thrown).message}`, { cause: thrown }),
  );
}
