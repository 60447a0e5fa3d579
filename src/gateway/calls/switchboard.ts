/** Puts each call through: finds its route, tries the targets in turn, and makes the record of the call at its end. */
import type { Socket } from 'node:net';
import { ignore } from '../../base/async';
import { isError, toError, X25Error } from '../../base/errors';
import { CLEAR_CAUSE, DIAGNOSTIC } from '../../codec/diagnostics';
import { describeFailure, transportError } from '../../node/failure';
import { abortStream } from '../../node/join/abort';
import { framedBy, join } from '../../node/join/join-stream';
import { endpointText } from '../../trace/endpoint';
import type { TraceEndpoint } from '../../trace/record';
import { type Addresses, destinationOf, type Route, unmetCondition } from '../config/routes';
import type { Lines } from '../lines';
import { joinTelnetHost } from '../terminal/telnet-host';
import { type Caller, failureOf, type Refusal, STOPPING } from './caller';
import { echo } from './echo';
import { Loopback } from './loopback';
import { Pool } from './port';
import { type CallRecord, isNormalClear, type Outcome } from './record';
import { openSocket, Rota, tlsOptions, whenConnected } from './targets';
import { XotPort } from './xot-port';

export interface SwitchboardOwner {
  readonly lines: Lines;
  callEnded(record: CallRecord, outcome: Outcome): void;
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
  /** Resolves when the echo or the host has finished with the call, and with why if that was abnormal. */
  served: Promise<Error | undefined> | undefined;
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
  #rotas: readonly Rota[] = [];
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
    this.#rotas = routes.map((route) => new Rota(route));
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
    const refusal = await (barred ?? this.#connect(call).catch((thrown: unknown) => this.#failed(caller, thrown)));
    if (refusal) caller.refuse(refusal);
    if (refusal && call.socket) abortStream(call.socket);
    const { failure, ...tally } = await caller.finished();
    const failures = [failure, await call.served].filter(isError);
    for (const each of failures) this.#failed(caller, each);
    const isNormal = failures.length === 0 && isNormalClear(tally.clearCause, tally.diagnostic);
    const record: CallRecord = {
      start: new Date(start).toISOString(),
      end: new Date().toISOString(),
      from: caller.from,
      to: call.to ?? null,
      route: call.route?.name ?? null,
      called: caller.called,
      calling: caller.calling,
      ...tally,
    };
    this.#calls.delete(call);
    this.#owner.callEnded(record, refusal ? 'refused' : isNormal ? 'normal' : 'abnormal');
    if (this.#calls.size === 0) this.#onIdle();
  }

  /** Resolves with undefined if the call is connected. */
  async #connect(call: Call): Promise<Refusal | undefined> {
    const { caller } = call;
    const rota = this.#rotas.find(({ route }) => !unmetCondition(route, caller));
    call.route = rota?.route;
    const destination = rota && destinationOf(rota.route, caller);
    if (!rota || !destination) return NO_ROUTE;
    const { kind, refusal, targets } = rota.route;
    if (kind === 'refuse') return refusal;
    if (kind === 'line') return tryEach(call, rota, targets, String, (name) => this.#toLine(caller, name, destination));
    // Such a call can only be answered by a Clear with data, and only an X.25 host can give one.
    if (kind !== 'xot' && caller.fastSelect === 'restricted') return FAST_SELECT_NOT_SUBSCRIBED;
    if (kind === 'echo') return this.#toEcho(call);
    return tryEach(call, rota, destination.hosts, endpointText, (host) =>
      kind === 'xot' ? this.#toXot(caller, rota, host, destination) : this.#toHost(call, rota, host),
    );
  }

  #tried(rota: Rota, host: TraceEndpoint, error: Error | undefined): void {
    const { route } = rota;
    const name = endpointText(host);
    rota.note(name, !error);
    if (!error) return;
    this.#owner.targetFailed(route.name);
    this.#owner.warn(transportError(`${route.name}: cannot connect to ${name}: ${describeFailure(error)}`, error));
  }

  async #toLine(caller: Caller, name: string, { called, calling }: Addresses): Promise<Refusal | undefined> {
    const line = this.#owner.lines.get(name);
    if (!line?.port.manager.isReady) return OUT_OF_ORDER;
    return caller.forward(line.port, { called, calling: calling || line.plan.address }, false);
  }

  async #toXot(caller: Caller, rota: Rota, host: TraceEndpoint, addresses: Addresses): Promise<Refusal | undefined> {
    const { tls, connectTimeout } = rota.route;
    let hasLeft = false;
    const targets = {
      gateways: [{ ...host, tls: tls && tlsOptions(host.host, tls), localAddress: undefined }],
      connectTimeout,
      modulo: 8,
      tried: (_gateway: unknown, error: Error | undefined): void => {
        hasLeft = !error;
        this.#tried(rota, host, error);
      },
    } as const;
    const refusal = await this.#xot.use(({ port, transport }) =>
      caller.isWaiting ? transport.withTargets(targets, () => caller.forward(port, addresses, true)) : OUT_OF_ORDER,
    );
    return refusal && { ...refusal, isLost: refusal.isLost === true && hasLeft };
  }

  /** The call is accepted only once the host has answered. */
  async #toHost(call: Call, rota: Rota, host: TraceEndpoint): Promise<Refusal | undefined> {
    const { caller } = call;
    const { kind, tls, connectTimeout, framer } = rota.route;
    const socket = openSocket(host, tls);
    call.socket = socket;
    caller.onAbandon = (): void => abortStream(socket);
    const failure = await whenConnected(socket, connectTimeout);
    if (caller.isWaiting) this.#tried(rota, host, failure);
    const circuit = caller.isWaiting && !failure ? await caller.answer(this.#loopbacks) : undefined;
    caller.onAbandon = ignore;
    if (!circuit) return { ...OUT_OF_ORDER, reason: failure };
    call.served = failureOf(
      kind === 'tcp' ? join(circuit, socket, framedBy(framer), HOST_CLOSE_DELAY) : joinTelnetHost(circuit, socket),
    );
    return undefined;
  }

  async #toEcho(call: Call): Promise<Refusal | undefined> {
    const circuit = await call.caller.answer(this.#loopbacks);
    if (!circuit) return OUT_OF_ORDER;
    call.to = 'echo';
    call.served = failureOf(echo(circuit));
    return undefined;
  }

  #failed({ from, called }: Caller, thrown: unknown): Refusal {
    const code = thrown instanceof X25Error ? thrown.code : 'X25_TRANSPORT';
    // A Clear is no news, since the call's record gives its cause.
    if (code !== 'X25_CLEARED' && code !== 'X25_STOPPED') {
      const message = `the call from ${from} to "${called}" failed: ${toError(thrown).message}`;
      this.#owner.warn(new X25Error(code, message, { cause: thrown }));
    }
    return OUT_OF_ORDER;
  }
}

/** Resolves with undefined once a target has taken the call, or with the last refusal. */
async function tryEach<Target>(
  call: Call,
  rota: Rota,
  targets: readonly Target[],
  nameOf: (target: Target) => string,
  attempt: (target: Target) => Promise<Refusal | undefined>,
): Promise<Refusal | undefined> {
  let refusal: Refusal | undefined;
  for (const target of rota.order(targets, nameOf)) {
    refusal = await attempt(target);
    if (!refusal) call.to = nameOf(target);
    if (!refusal || !isWorthAnotherTarget(call.caller, refusal)) break;
  }
  return refusal;
}

function isWorthAnotherTarget({ isWaiting, fastSelect }: Caller, { cause = 0, isLost }: Refusal): boolean {
  // A fast select Call may be a whole transaction. If it left and its answer was lost, the host may have acted on it.
  if (fastSelect && isLost) return false;
  // A private network gives the same causes with the top bit set.
  return isWaiting && WORTH_ANOTHER_TARGET.includes(cause & 0x7f);
}
