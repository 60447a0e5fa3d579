/** Interrupts on one circuit: outside flow control, and one at a time in each direction (X.25 4.3.7). */
import { copyOf } from '../base/bytes';
import type { Timer } from '../base/clock';
import { type Queue, withItem } from '../base/queue';
import { DIAGNOSTIC } from '../codec/diagnostics';
import { encodeControl } from '../codec/packet-encode';
import type { InterruptPacket } from '../codec/packet-types';
import type { Fault } from './call-rules';
import type { FlowOwner } from './flow';
import type { CircuitHost } from './host';
import type { OutgoingInterrupt } from './types';

interface Waiting {
  readonly request: OutgoingInterrupt;
  readonly userData: Uint8Array;
}

export class Interrupts {
  readonly #host: CircuitHost;
  readonly #circuit: FlowOwner;
  #waiting: Queue<Waiting> | undefined;
  #unconfirmed: OutgoingInterrupt | undefined;
  #received: InterruptPacket | undefined;
  #timer: Timer | undefined;

  constructor(host: CircuitHost, circuit: FlowOwner) {
    this.#host = host;
    this.#circuit = circuit;
  }

  get isPending(): boolean {
    return this.#unconfirmed !== undefined || this.#waiting?.peek() !== undefined;
  }

  get received(): InterruptPacket | undefined {
    return this.#received;
  }

  enqueue(request: OutgoingInterrupt): void {
    this.#waiting = withItem(this.#waiting, { request, userData: copyOf(request.data) });
    this.pump();
  }

  withdraw(request: object): boolean {
    for (const waiting of this.#waiting ?? []) if (waiting.request === request) return !!this.#waiting?.remove(waiting);
    return false;
  }

  pump(): void {
    if (this.#unconfirmed || !this.#circuit.isFlowing) return;
    const next = this.#waiting?.shift();
    if (!next) return;
    const { channel, stats } = this.#circuit;
    const { settings, policy } = this.#host;
    this.#unconfirmed = next.request;
    this.#host.transmit('interrupt', encodeControl('interrupt', channel, settings.modulo, next));
    stats.interruptsSent++;
    if (policy.timers.interrupt > 0) {
      this.#timer ??= settings.clock.timer(() => this.#circuit.timedOut(DIAGNOSTIC.interruptTimeExpired));
      this.#timer.start(policy.timers.interrupt);
    }
    next.request.sent?.();
  }

  /** Confirms the peer's interrupt, unless a reset or a clear has done away with it. */
  confirm(): void {
    if (!this.#received) return;
    this.#received = undefined;
    const type = 'interruptConfirmation';
    this.#host.transmit(type, encodeControl(type, this.#circuit.channel, this.#host.settings.modulo));
  }

  receive(packet: InterruptPacket): Fault | undefined {
    if (this.#received) {
      return {
        diagnostic: DIAGNOSTIC.unauthorisedInterrupt,
        detail: 'an Interrupt came before the last was confirmed',
      };
    }
    this.#received = packet;
    this.#circuit.stats.interruptsReceived++;
    this.#circuit.owner?.interrupted?.(packet);
    return undefined;
  }

  receiveConfirmation(): Fault | undefined {
    const request = this.#unconfirmed;
    if (!request) {
      return { diagnostic: DIAGNOSTIC.unauthorisedInterruptConfirmation, detail: 'no Interrupt awaited confirmation' };
    }
    this.#unconfirmed = undefined;
    this.#timer?.stop();
    request.confirmed?.();
    this.pump();
    return undefined;
  }

  /** Forgets both directions. Returns the requests that will never be confirmed. */
  halt(): OutgoingInterrupt[] {
    const requests = this.#waiting?.drain().map(({ request }) => request) ?? [];
    if (this.#unconfirmed) requests.unshift(this.#unconfirmed);
    this.#unconfirmed = undefined;
    this.#received = undefined;
    this.#timer?.stop();
    return requests;
  }
}
