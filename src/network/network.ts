import { ignore, soon } from '../base/async';
import { checkBoolean, checkClock, checkDigits, checkInteger, checkKeys, checkOneOf, invalid } from '../base/check';
import { type Clock, systemClock } from '../base/clock';
import { callSafely, logUnheard } from '../base/emitter';
import { X25Error } from '../base/errors';
import { inTurn } from '../base/turns';
import type { VirtualCircuit } from '../circuits/circuit';
import type { PacketLayer } from '../circuits/packet-layer';
import { CLEAR_CAUSE, DIAGNOSTIC } from '../codec/diagnostics';
import { routingAddresses } from '../codec/packet-addresses';
import type { PacketOf } from '../codec/packet-types';
import { INTERFACE_OPTIONS, type InterfaceOptions, resolveInterface } from '../stack/options';
import { RetryPacer } from '../stack/retry-pacer';
import { Stack, type StackObserver } from '../stack/stack';
import { checkTransportShape, type LineSettings, type Transport, type TransportSink } from '../transport/contract';
import { bridge, bridgePolicy, type LegOptions, unbridge } from './bridge';
import { forLocalLine, withoutNui, withoutUnknown } from './facilities';
import { type ForwardOptions, forwardCall } from './forward-call';
import { LocalPort } from './local-port';
import { SubscriberTransport } from './subscriber';

/** One end of a permanent circuit through the network. */
export interface PvcEnd {
  /** The address given to `attach`, or the prefix given to `connect`. */
  address: string;
  /** A channel that the line there has as a PVC. */
  channel: number;
}

/** For `network.connect()`. The network takes the role `'dce'` unless told otherwise, and waits for a carrier for ever. */
export interface ConnectOptions extends InterfaceOptions {
  /** Calls to addresses that begin with this go out here. The empty prefix is the default route. */
  prefix: string;
  /** Keeps trying, with back-off, when the line does not come up. Without it, the first failure rejects. */
  retry?: boolean | undefined;
}

interface Port {
  readonly manager: PacketLayer;
  stop(): Promise<void>;
}

interface Route {
  readonly prefix: string;
  readonly isGateway: boolean;
  /** Undefined while an attached line is not started. */
  port: Port | undefined;
  /** An attached line has stopped, so another may have its address. */
  isVacant: boolean;
}

/** An X.25 network inside the process: it routes calls by address, and bridges each one's two legs. */
export class Network {
  readonly #clock: Clock;
  readonly #onLost: (error: X25Error) => void;
  readonly #pacer: RetryPacer;
  readonly #routes = new Map<string, Route>();
  readonly #pvcs: (readonly [PvcEnd, PvcEnd])[] = [];
  #stopping: Promise<void> | undefined;

  /**
   * Every line on the network must have the same `clock`: real time, by default. `onLost` hears of data that the
   * network took and then dropped, when its sender had already cleared the call or left its PVC.
   */
  constructor(options: { clock?: Clock | undefined; onLost?: ((error: X25Error) => void) | undefined } = {}) {
    checkKeys('Network options', options, ['clock', 'onLost']);
    const { onLost = ignore } = options;
    if (typeof onLost !== 'function') throw invalid('onLost', onLost, 'a function');
    this.#onLost = onLost;
    this.#clock = checkClock(options.clock ?? systemClock);
    this.#pacer = new RetryPacer(this.#clock);
  }

  /**
   * Returns the transport for a line that takes calls to `address`, and to longer addresses that begin with it. The
   * network's end mirrors that line's settings. It carries frames unless told otherwise, so LAPB really runs.
   */
  attach(address: string, options: { carries?: 'frames' | 'packets' | undefined } = {}): Transport {
    checkKeys('attach options', options, ['carries']);
    const carries = checkOneOf('carries', options.carries ?? 'frames', ['frames', 'packets']);
    const route = this.#addRoute('address', address, false);
    return new SubscriberTransport(address, carries, {
      opening: (sink: TransportSink): LocalPort => {
        if (this.#routes.get(address) !== route) throw invalid('address', address, 'one that no other line has taken');
        this.#checkLine(address, sink.line);
        const port = new LocalPort(`network port ${address}`, carries, sink, this.#observer(route));
        this.#plug(route, port);
        return port;
      },
      closed: (port): void => this.#unplug(route, port),
    });
  }

  /** Joins any transport as a port, which makes the network a gateway. Resolves when that line is up. */
  connect(transport: Transport, options: ConnectOptions): Promise<void> {
    checkKeys('connect options', options, ['prefix', 'retry', ...INTERFACE_OPTIONS]);
    checkTransportShape('transport', transport);
    const resolved = resolveInterface(options, { role: 'dce', carrierTimeout: 0, clock: this.#clock });
    const { timers } = resolved;
    const settings = { ...resolved.settings, isNetwork: true };
    const { prefix } = options;
    const retry = checkBoolean('retry', options.retry ?? false);
    this.#checkLine(prefix, settings);
    const route = this.#addRoute('prefix', prefix, true);
    const policy = { ...bridgePolicy(settings.role), timers };
    const name = `network port ${prefix || '(default route)'}`;
    const stack = new Stack({ ...resolved, settings, name, transport, policy, observer: this.#observer(route) });
    this.#plug(route, stack);
    const started = this.#pacer.pace<void>(({ resolve, reject }) => {
      stack.start({ retry }).then(resolve, (error: unknown) => {
        this.#unplug(route, stack);
        this.#routes.delete(prefix);
        // If nobody awaits the start, a `stop` that cuts it short must not cause an unhandled rejection.
        if (this.#stopping) started.catch(ignore);
        reject(error);
      });
    });
    return started;
  }

  /** Joins two PVC channels. Data waits at either end until both lines are started. */
  pvc(a: PvcEnd, b: PvcEnd): void {
    const ends = [this.#checkEnd('a', a), this.#checkEnd('b', b)] as const;
    if (a.address === b.address && a.channel === b.channel) throw invalid('b', b, 'another channel than a');
    this.#pvcs.push(ends);
    this.#join(ends);
  }

  /** Clears every call and closes every port, for good. Rejects only if a connected transport lost data. */
  stop(): Promise<void> {
    this.#stopping ??= this.#stopPorts();
    return inTurn(this.#clock, this.#stopping);
  }

  /** For `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  async #stopPorts(): Promise<void> {
    const ports = [...this.#routes.values()].flatMap(({ port }) => port ?? []);
    const circuits = ports.flatMap(({ manager }) => [...manager.circuits.values()]);
    for (const circuit of circuits) circuit.clear({ cause: CLEAR_CAUSE.outOfOrder }, undefined, 'stop');
    for (const result of await Promise.allSettled(ports.map((port) => port.stop()))) {
      if (result.status === 'rejected') throw result.reason;
    }
  }

  #addRoute(name: string, prefix: string, isGateway: boolean): Route {
    checkDigits(name, prefix);
    this.#checkRunning();
    if (this.#routes.get(prefix)?.isVacant === false) throw invalid(name, prefix, 'one that no other port has');
    const route = { prefix, isGateway, port: undefined, isVacant: false };
    this.#routes.set(prefix, route);
    return route;
  }

  #checkRunning(): void {
    if (this.#stopping) throw new X25Error('X25_STOPPED', 'the network has been stopped');
  }

  #checkLine(address: string, settings: LineSettings): void {
    this.#checkRunning();
    if (settings.clock !== this.#clock) {
      const message = `the line at ${address} is on another clock than the network: give both the same clock option`;
      throw new X25Error('X25_INVALID_ARGUMENT', message);
    }
    for (const end of this.#pvcs.flat()) if (end.address === address) checkHasPvc(end, settings);
  }

  #checkEnd(name: string, end: PvcEnd): PvcEnd {
    checkKeys(name, end, ['address', 'channel']);
    const address = checkDigits(`${name}.address`, end.address);
    const channel = checkInteger(`${name}.channel`, end.channel, 0, 4095);
    if (this.#pvcs.flat().some((other) => other.address === address && other.channel === channel)) {
      throw invalid(name, end, 'a channel that is in no other PVC');
    }
    const port = this.#routes.get(address)?.port;
    if (port) checkHasPvc(end, port.manager.settings);
    return { address, channel };
  }

  #plug(route: Route, port: Port): void {
    route.port = port;
    route.isVacant = false;
    for (const channel of port.manager.circuits.keys()) this.#unbridge({ address: route.prefix, channel });
    for (const ends of this.#pvcsAt(route)) this.#join(ends);
  }

  #unplug(route: Route, port: Port): void {
    if (route.port !== port) return;
    route.port = undefined;
    route.isVacant = true;
    for (const end of this.#pvcsAt(route).flat()) this.#unbridge(end);
  }

  #unbridge(end: PvcEnd): void {
    const circuit = this.#circuitAt(end);
    if (circuit) unbridge(circuit, this.#pvcLossReporter(end));
  }

  #pvcLossReporter({ address, channel }: PvcEnd): (error: X25Error) => void {
    return this.#lossReporter(`the PVC on channel ${channel} at ${address}`);
  }

  #lossReporter(subject: string): (error: X25Error) => void {
    return ({ code, message }): void => {
      const error = new X25Error(code, `${subject}: ${message}`);
      soon(() => callSafely(() => this.#onLost(error)));
    };
  }

  #pvcsAt({ prefix }: Route): (readonly [PvcEnd, PvcEnd])[] {
    return this.#pvcs.filter((ends) => ends.some(({ address }) => address === prefix));
  }

  #circuitAt({ address, channel }: PvcEnd): VirtualCircuit | undefined {
    return this.#routes.get(address)?.port?.manager.circuits.get(channel);
  }

  #join(ends: readonly [PvcEnd, PvcEnd]): void {
    const [a, b] = ends.map((end) => this.#circuitAt(end));
    if (a && b) bridge(a, b, this.#clock, ...ends.map((end) => ({ lost: this.#pvcLossReporter(end) })));
  }

  #observer(from: Route): StackObserver {
    return {
      incoming: (circuit, call, peer): void => this.#route(from, circuit, call, peer),
      error: logUnheard,
    };
  }

  #route(from: Route, circuit: VirtualCircuit, call: PacketOf<'call'>, peer: string | undefined): void {
    const { called, calling } = routingAddresses(call);
    const to = this.#longestMatch(called, from);
    if (!to) {
      const reason = new Error(`the network has no route to ${called || 'an empty address'}`);
      circuit.clear({ cause: CLEAR_CAUSE.notObtainable, diagnostic: DIAGNOSTIC.invalidCalledAddress }, reason);
    } else if (to.port?.manager.isReady) {
      const { manager } = to.port;
      const lost = this.#lossReporter(`the call from ${calling || 'an empty address'} to ${called}`);
      const legs = { caller: { ...legTo(from, to), lost }, callee: { ...legTo(to, from), lost } };
      const onward: ForwardOptions = leadsFromXotToLine(from, to)
        ? { onward: (facilities) => forLocalLine(facilities, manager.settings) }
        : {};
      forwardCall(circuit, call, manager, { peer, ...legs, ...onward });
    } else {
      circuit.clear({ cause: CLEAR_CAUSE.outOfOrder }, new Error(`the line at ${to.prefix} is not up`));
    }
  }

  #longestMatch(called: string, from: Route): Route | undefined {
    for (let length = called.length; length >= 0; length--) {
      const route = this.#routes.get(called.slice(0, length));
      // Two gateways with default routes to each other would pass an unknown address back and forth.
      if (route) return route === from && from.isGateway ? undefined : route;
    }
    return undefined;
  }
}

/** Only XOT asks its line to read ahead, and wrappers such as `tap` pass that on. */
const isXot = ({ port }: Route): boolean => port?.manager.readAhead !== undefined;

/** Such a call loses the facilities that equipment on a real line may not understand. */
const leadsFromXotToLine = (from: Route, to: Route): boolean => isXot(from) && to.isGateway && !isXot(to);

/**
 * A connected port may lead to a real network, which needs the NUI. An attached line is a DTE, and must not see it. Its
 * program may exit once its Clear is confirmed, so by then its data for XOT must have left the process.
 */
function legTo(to: Route, from: Route): LegOptions {
  if (!to.isGateway) return { facilities: withoutNui, clearsEndToEnd: isXot(from) };
  return leadsFromXotToLine(from, to) ? { facilities: withoutUnknown } : {};
}

function checkHasPvc({ address, channel }: PvcEnd, { pvcs }: LineSettings): void {
  if (pvcs.some((pvc) => pvc.channel === channel)) return;
  const channels = pvcs.map((pvc) => pvc.channel).join(', ') || 'none';
  throw invalid(`the channel of a PVC at ${address}`, channel, `one of that line's PVCs (${channels})`);
}
