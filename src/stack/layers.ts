/** Joins a line's engines to each other and to an outbox: LAPB if the transport carries frames, and the packet layer. */
import type { Buffer } from 'buffer';
import { soon } from '../base/async';
import { X25Error } from '../base/errors';
import { PacketLayer } from '../circuits/packet-layer';
import type { CircuitPolicy } from '../circuits/policy';
import type { ManagerObserver, PacketLink } from '../circuits/types';
import { LapbLink, type LapbObserver } from '../lapb/link';
import type { LapbParameters } from '../lapb/options';
import { messageLogger } from '../trace/log';
import type { LineSettings, MessageOrigin, Transport } from '../transport/contract';
import { CONGESTED_AT, LAPB_BUSY_AT } from './limits';
import type { Setting } from './mismatch';
import type { Outbox } from './outbox';

export interface LayerOptions {
  readonly name: string;
  readonly carries: Transport['carries'];
  readonly settings: LineSettings;
  readonly lapb: LapbParameters;
  readonly policy: CircuitPolicy;
}

/** A plain object, since LAPB is handed its members. */
export interface LayerObserver extends Pick<LapbObserver, 'setUpFailed' | 'frameRejected'> {
  mismatched(setting: Setting, evidence: string): void;
  readonly packets: ManagerObserver;
  message(direction: 'sent' | 'received', bytes: Buffer): void;
  /** Something has been sent or acknowledged. */
  progressed(): void;
}

export class Layers implements PacketLink {
  readonly manager: PacketLayer;
  readonly lapb: LapbLink | undefined;
  /** What the transport is told of the line. */
  readonly line: LineSettings;
  outbox: Outbox | undefined;

  readonly #observer: LayerObserver;
  readonly #log: (direction: 'sent' | 'received', bytes: Buffer) => void;
  #hasCarrier = false;
  #isFlushRequested = false;
  #linksWithoutRestart = 0;

  constructor({ name, carries, settings, lapb, policy }: LayerOptions, observer: LayerObserver) {
    this.#observer = observer;
    const log = messageLogger(name, carries, settings.linkModulo);
    this.#log = (direction, bytes): void => {
      log(direction, bytes);
      observer.message(direction, bytes);
    };
    const manager = new PacketLayer(settings, policy, this, observer.packets);
    this.manager = manager;
    this.line = {
      ...settings,
      readAhead: (count): void => {
        manager.readAhead = count;
      },
      mismatched: observer.mismatched,
      hasUnread: (channel): boolean => manager.circuits.get(channel)?.unread[0] !== undefined,
    };
    if (carries === 'packets') return;
    this.lapb = new LapbLink({ ...lapb, role: settings.role, modulo: settings.linkModulo }, settings.clock, {
      ...observer,
      sendFrame: (frame, origin): void => this.#transmit(frame, origin),
      receivePacket: (packet, origin): void => manager.receive(packet, origin),
      up: (): void => {
        manager.linkUp();
        this.#countLink(lapb.n2 + 1);
      },
      down: (reason): void => {
        if (manager.isReady) this.#linksWithoutRestart = 0;
        manager.linkDown(reason);
      },
      resetFailed: observer.setUpFailed,
      progressed: (): void => this.progressed(),
    });
  }

  get hasCarrier(): boolean {
    return this.#hasCarrier;
  }

  get isLinkUp(): boolean {
    return this.lapb ? this.lapb.state === 'connected' : this.#hasCarrier;
  }

  /** Whether every packet has reached the transport, and with LAPB the peer. */
  get isFlushed(): boolean {
    return (this.lapb?.isFlushed ?? true) && (this.outbox?.isFlushed ?? true);
  }

  /** A peer that resets the link again and again, as one that gets no UA does, keeps every timer from running out. */
  #countLink(most: number): void {
    if (++this.#linksWithoutRestart <= most) return;
    this.#linksWithoutRestart = 0;
    const why = this.outbox?.isFlushed ? 'the link keeps being reset' : "the transport's send has not settled";
    this.#observer.setUpFailed(new X25Error('X25_TIMEOUT', why));
  }

  carrierUp(): void {
    this.outbox?.discard();
    this.#hasCarrier = true;
    this.#linksWithoutRestart = 0;
    if (this.lapb) this.lapb.carrierUp();
    else this.manager.linkUp();
  }

  carrierDown(reason: Error | undefined): void {
    this.#hasCarrier = false;
    this.outbox?.discard();
    this.lapb?.carrierDown(reason);
    this.manager.linkDown(reason);
  }

  receive(message: Buffer, from: MessageOrigin | undefined): void {
    this.#log('received', message);
    if (this.lapb) this.lapb.receive(message, from);
    else this.manager.receive(message, from);
  }

  /** Begins again after a Restart that was never answered. */
  reset(reason: Error): void {
    if (this.lapb) this.lapb.reset(reason);
    else this.manager.linkUp();
  }

  progressed(): void {
    if (this.lapb && this.lapb.waiting < CONGESTED_AT) this.lapb.setBusy(false);
    this.manager.resume();
    this.#observer.progressed();
  }

  // The packet layer's link.

  get congested(): boolean {
    return (this.lapb !== undefined && this.lapb.waiting >= CONGESTED_AT) || this.outbox?.congested === true;
  }

  send(packet: Buffer, origin?: MessageOrigin): void {
    if (!this.lapb) {
      this.#transmit(packet, origin);
      return;
    }
    this.lapb.send(packet, origin);
    if (this.lapb.waiting >= LAPB_BUSY_AT) this.lapb.setBusy(true);
  }

  requestFlush(): void {
    if (this.#isFlushRequested) return;
    this.#isFlushRequested = true;
    soon(this.#flush);
  }

  readonly #flush = (): void => {
    this.#isFlushRequested = false;
    this.manager.flush();
  };

  #transmit(message: Buffer, origin: MessageOrigin | undefined): void {
    this.#log('sent', message);
    this.outbox?.send(message, origin);
  }
}
