/** A port that the gateway listens on, which makes calls of the connections that it takes. */
import type { Socket } from 'node:net';
import { ignore } from '../base/async';
import { systemClock } from '../base/clock';
import { transportError } from '../node/failure';
import { abortStream } from '../node/join/abort';
import { framedBy, join, REPLY_TIMEOUT } from '../node/join/join-stream';
import { type Deadline, Listener } from '../node/xot/listener';
import { endpointText } from '../trace/endpoint';
import type { TraceEndpoint } from '../trace/record';
import { type Caller, LocalCaller, X25Caller } from './calls/caller';
import { Pool } from './calls/port';
import { KEEP_ALIVE } from './calls/targets';
import { XotPort } from './calls/xot-port';
import type { ListenerPlan } from './config/plan';
import type { Lines } from './lines';
import { CallRate } from './rate';
import { PadSession } from './terminal/pad-session';

export interface DoorOwner {
  readonly lines: Lines;
  take(caller: Caller, isAdmitted: boolean): void;
  refused(listener: string): void;
  warn(error: Error): void;
}

type PlanOf<Kind> = Extract<ListenerPlan, { kind: Kind }>;

const PROTOCOLS = { xot: 'XOT', tcp: 'TCP', telnet: 'Telnet', line: 'LAPB' } as const;

/** It lives on after `close` for as long as it has connections. */
export class Door {
  readonly listener: Listener;
  #plan: ListenerPlan;
  readonly #owner: DoorOwner;
  readonly #rate = new CallRate();
  readonly #xot: Pool<XotPort>;
  /** Every connection that is open, with its PAD if it has one. */
  readonly #sockets = new Map<Socket, PadSession | undefined>();
  #onEmpty = ignore;

  constructor(plan: ListenerPlan, owner: DoorOwner) {
    this.#plan = plan;
    this.#owner = owner;
    this.listener = new Listener(plan.settings, {
      protocol: PROTOCOLS[plan.kind],
      clock: systemClock,
      keepAlive: KEEP_ALIVE,
      allowHalfOpen: true,
      accepted: (socket, peer, deadline, isUnnamed): void => {
        // A PROXY header that names no caller is a balancer's health check, which must not place a call.
        if (isUnnamed && this.#plan.kind !== 'xot') socket.destroy();
        else this.#accepted(socket, peer, deadline);
      },
      refused: (error): void => this.#refused(error),
    });
    this.#xot = new Pool(
      () =>
        new XotPort({
          incoming: (port, circuit, call, peer): void =>
            this.#take(new X25Caller(port, circuit, call, peer ?? '', true)),
          warn: owner.warn,
        }),
    );
  }

  get plan(): ListenerPlan {
    return this.#plan;
  }

  /** For the connections that come from here on. The host and port must be the same. */
  update(plan: ListenerPlan): void {
    this.#plan = plan;
    this.listener.update(plan.settings);
  }

  /** Frees the port. A Telnet user keeps the call that is up, but can place no other. */
  async close(): Promise<void> {
    await this.listener.close();
    for (const session of this.#sockets.values()) session?.finish();
  }

  /** Resolves when there is no connection. It serves one waiter. */
  empty(): Promise<void> {
    return new Promise((resolve) => {
      this.#onEmpty = resolve;
      if (this.#sockets.size === 0) resolve();
    });
  }

  /** Lets XOT's last packets leave, and ends the connections that are left. */
  async stop(): Promise<void> {
    await this.#xot.stop();
    for (const socket of this.#sockets.keys()) abortStream(socket);
  }

  #accepted(socket: Socket, peer: TraceEndpoint, deadline: Deadline): void {
    const plan = this.#plan;
    const from = endpointText(peer);
    this.#sockets.set(socket, undefined);
    socket.on('error', ignore).on('close', () => {
      this.#sockets.delete(socket);
      if (this.#sockets.size === 0) this.#onEmpty();
    });
    if (plan.kind === 'tcp') this.#callFor(socket, from, plan);
    else if (plan.kind === 'telnet') this.#sockets.set(socket, this.#padFor(socket, from, plan));
    else if (plan.kind === 'xot') {
      socket.allowHalfOpen = false;
      const adopt = ({ transport }: XotPort): void => {
        transport.adopt(socket, peer, deadline);
        socket.resume();
      };
      this.#xot.use(adopt).catch(() => abortStream(socket));
    } else if (!this.#owner.lines.get(plan.name)?.attach(socket)) {
      abortStream(socket);
      this.#refused(transportError(`the connection from ${from} was refused: line ${plan.name} has one already`));
    }
  }

  #callFor(socket: Socket, from: string, { called, terms, userData, framer }: PlanOf<'tcp'>): void {
    const caller = new LocalCaller(
      from,
      called,
      { ...terms, userData },
      {
        connected: (circuit): Promise<void> => {
          socket.off('close', hangUp);
          return join(circuit, socket, framedBy(framer), REPLY_TIMEOUT);
        },
        refused: (): void => abortStream(socket),
        cut: (): void => abortStream(socket),
      },
    );
    const hangUp = (): void => caller.hangUp();
    // What the client sends meanwhile waits in the socket.
    socket.pause().on('close', hangUp);
    this.#take(caller);
  }

  #padFor(socket: Socket, from: string, { called, terms, profile }: PlanOf<'telnet'>): PadSession {
    return new PadSession(socket, profile, called, (selection, user) => {
      const caller = new LocalCaller(from, selection.called, { ...terms, ...selection.options }, user);
      this.#take(caller);
      return caller;
    });
  }

  #take(caller: Caller): void {
    this.#owner.take(caller, this.#rate.admits(this.#plan.callsPerSecond));
  }

  #refused(error: Error): void {
    this.#owner.refused(this.#plan.name);
    this.#owner.warn(error);
  }
}
