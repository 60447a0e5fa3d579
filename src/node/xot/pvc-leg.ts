/** A PVC's life on one connection, from the reset that follows its set-up. */
import { X25Error } from '../../base/errors';
import type { VirtualCircuit } from '../../circuits/circuit';
import { RESET_CAUSE } from '../../codec/diagnostics';
import type { Modulo } from '../../codec/packet-types';
import { bridge, unbridge } from '../../network/bridge';
import type { PvcSettings } from '../../transport/contract';
import type { XotConnection } from './connection';
import type { XotContext } from './context';
import { Leg, legSettings, unacknowledged } from './leg';

export interface PvcLegOwner {
  readonly local: VirtualCircuit;
  readonly terms: PvcSettings;
  readonly modulo: Modulo;
  disconnected(reason: X25Error): void;
}

export class PvcLeg extends Leg {
  readonly #context: XotContext;
  readonly #owner: PvcLegOwner;
  readonly #remote: VirtualCircuit | undefined;
  #phase: 'open' | 'draining' | 'lingering' | 'halfClosed' = 'open';

  constructor(context: XotContext, connection: XotConnection, owner: PvcLegOwner) {
    const { terms, modulo, local } = owner;
    const settings = { ...legSettings(context.clock, modulo, terms.channel), svcChannels: undefined, pvcs: [terms] };
    super(connection, settings, terms.channel);
    this.#context = context;
    this.#owner = owner;
    this.#remote = this.manager.circuits.get(terms.channel);
    // The reset comes first, so that the writes which have waited for the set-up leave after it.
    this.#remote?.reset({ cause: RESET_CAUSE.networkOperational });
    if (this.#remote) bridge(local, this.#remote, context.clock, {}, { resetsAtSetUp: true });
    if (context.isClosing) this.hurry();
  }

  /** Whether data has come that the line has not taken, and that a reset would drop. */
  get hasUnread(): boolean {
    const { flow } = this.#owner.local;
    return this.#remote?.peek() !== undefined || flow.queued > 0 || flow.sent > flow.acknowledged;
  }

  /** Whether the line has written data that the far end has not acknowledged. */
  get hasUndelivered(): boolean {
    return this.#isUnsent() || unacknowledged(this.#remote) > 0;
  }

  override receive(packet: Buffer): void {
    const resets = this.#remote?.stats.resets;
    const isAtRisk = this.#phase !== 'open' && this.#remote?.stats.packetsSent !== 0 && this.hasUndelivered;
    super.receive(packet);
    if (isAtRisk && this.#remote?.stats.resets !== resets) this.#reportLoss(`${this.connection.name} was reset`);
    if (this.#phase !== 'open') this.#closeWhenDelivered();
  }

  override resume(): void {
    super.resume();
    if (this.#phase !== 'open') this.#closeWhenDelivered();
  }

  hurry(): void {
    this.#phase = 'draining';
    this.#closeWhenDelivered();
  }

  lost(reason: X25Error, isOrderly: boolean): void {
    const isDelivered = (isOrderly && this.#phase === 'halfClosed') || !this.hasUndelivered;
    if (this.#phase !== 'open' && !isDelivered) this.#reportLoss(reason.message);
    if (this.#phase === 'open') this.#owner.disconnected(reason);
  }

  /** Resets the line's circuit if data has moved, and leaves it waiting for the next connection. */
  detach(reason: X25Error | undefined): void {
    this.manager.linkDown({ reason });
    unbridge(this.#owner.local);
  }

  #isUnsent(): boolean {
    return this.#owner.local.peek() !== undefined || this.#remote?.flow.queued !== 0;
  }

  #closeWhenDelivered(): void {
    if (!this.hasUndelivered) {
      this.manager.flush();
      this.connection.close();
    } else if (this.#phase === 'draining' && !this.#isUnsent()) {
      this.#phase = 'lingering';
      this.connection.setDeadline(this.#context.settings.linger, () => {
        this.#phase = 'halfClosed';
        this.connection.halfClose();
      });
    }
  }

  #reportLoss(why: string): void {
    const { channel } = this.#owner.terms;
    this.#context.lost(
      new X25Error('X25_DATA_LOST', `the last data of the PVC on channel ${channel} may be lost: ${why}`),
    );
  }
}
