/**
 * The gateway's end of a line. A call on a port is either bridged to another port, or ends here as a `Circuit`.
 * A `Line` can only do the second, and a `Network` only the first.
 */
import { systemClock } from '../../base/clock';
import { toError, X25Error } from '../../base/errors';
import { type CallOptions, callFields } from '../../circuits/call-options';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { Disruption } from '../../circuits/disruption';
import type { PacketLayer } from '../../circuits/packet-layer';
import { PACKET_SIZES } from '../../codec/facility-formats';
import type { PacketOf } from '../../codec/packet-types';
import type { Circuit } from '../../line/circuit';
import { IncomingCall } from '../../line/incoming';
import { placeCall } from '../../line/outgoing';
import type { LineContext } from '../../line/session';
import { bridgePolicy } from '../../network/bridge';
import { PACKET_HEADER, type ResolvedInterface, resolveInterface } from '../../stack/options';
import { Stack } from '../../stack/stack';
import type { Transport } from '../../transport/contract';

export interface PortOwner {
  /** Accept or clear the call, now or later. This runs inside the packet layer, and must not throw. */
  incoming(port: Port, circuit: VirtualCircuit, call: PacketOf<'call'>, peer: string | undefined): void;
  warn(error: Error): void;
}

/** The longest record that an `echo` route takes. */
const MAX_RECORD_SIZE = 1024 * 1024;

/** For the ports that the gateway makes for itself. Modulo 128 leaves room for any caller's window. */
export const INNER_LINE: ResolvedInterface = /* @__PURE__ */ resolveInterface(
  { modulo: 128 },
  { role: 'dce', carrierTimeout: 0, clock: systemClock },
);

const awaitingEnd = new WeakMap<VirtualCircuit, (why: Disruption) => void>();

/** Resolves when a call on any port is over, whoever owns it. It serves one waiter for each call. */
export function ended(circuit: VirtualCircuit): Promise<Disruption> {
  return new Promise((resolve) => (circuit.end ? resolve(circuit.end) : awaitingEnd.set(circuit, resolve)));
}

export class Port {
  readonly manager: PacketLayer;
  readonly context: LineContext;
  /** Resolves when the line first comes up, or is stopped. */
  readonly settled: Promise<void>;
  /** True until then. */
  isNew = true;
  readonly #stack: Stack;
  readonly #owner: PortOwner;

  /** Starts the line, and keeps trying for as long as it is down. */
  constructor(name: string, transport: Transport, resolved: ResolvedInterface, owner: PortOwner) {
    const { settings, timers, lapb } = resolved;
    const room = transport.carries === 'frames' ? lapb.n1 - PACKET_HEADER : Infinity;
    this.#owner = owner;
    this.context = {
      settings,
      largestPacket: Math.max(...PACKET_SIZES.filter((size) => size <= room)),
      maxRecordSize: MAX_RECORD_SIZE,
      report: owner.warn,
    };
    this.#stack = new Stack({
      ...resolved,
      name,
      transport,
      policy: { ...bridgePolicy(settings.role), timers },
      observer: {
        incoming: (circuit, call, peer): void => owner.incoming(this, circuit, call, peer),
        disrupted: (circuit): void => circuit.end && awaitingEnd.get(circuit)?.(circuit.end),
        down: owner.warn,
        warning: owner.warn,
        error: owner.warn,
      },
    });
    this.manager = this.#stack.manager;
    this.settled = this.#start();
  }

  /** Accepts a call that has come in here, to end it in the gateway. */
  accept(circuit: VirtualCircuit, call: PacketOf<'call'>): Circuit {
    return new IncomingCall(circuit, call, undefined, this.context).accept({ d: call.d === true });
  }

  /** Sends a Call at once, for a user of the gateway's own. */
  async call(called: string, options: CallOptions, signal: AbortSignal): Promise<Circuit> {
    return placeCall(this.manager, callFields(called, '', options, this.context), this.context, { signal });
  }

  stop(): Promise<void> {
    return this.#stack.stop().catch(this.#owner.warn);
  }

  async #start(): Promise<void> {
    try {
      await this.#stack.start({ retry: true });
    } catch (thrown) {
      if (!(thrown instanceof X25Error && thrown.code === 'X25_STOPPED')) this.#owner.warn(toError(thrown));
    }
    this.isNew = false;
  }
}

/** A line has 4095 channels. Some are left over for calls whose connection has closed, but which are still clearing. */
const CALLS_PER_PORT = 4000;

export interface PoolMember {
  readonly port: Port;
  /** The calls that it has, or is about to have. */
  load(): number;
  stop(): Promise<void>;
}

/** As many lines of one kind as the calls need. */
export class Pool<Member extends PoolMember> {
  readonly #members: Member[] = [];
  readonly #make: () => Member;
  #isStopped = false;

  constructor(make: () => Member) {
    this.#make = make;
  }

  /** Calls `use` with a line that has a free channel, which `use` must take before it returns. Rejects after `stop`. */
  async use<Result>(use: (member: Member) => Result | Promise<Result>): Promise<Result> {
    while (!this.#isStopped) {
      const member = this.#members.find((each) => each.load() < CALLS_PER_PORT) ?? this.#add();
      if (member.port.isNew) await member.port.settled;
      else return use(member);
    }
    throw new X25Error('X25_STOPPED', 'the gateway has stopped');
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    await Promise.all(this.#members.map((member) => member.stop()));
  }

  #add(): Member {
    const member = this.#make();
    this.#members.push(member);
    return member;
  }
}
