import type { Transport } from 'x25am';
import type { Side } from '../model/judge';
import type { Conversation, Protocol } from '../model/ledger';
import type { Actor, World } from '../world';

/** What the two ends of a wire must agree on. */
export interface Agreement {
  readonly carries: 'frames' | 'packets';
  readonly modulo: 8 | 128;
  readonly linkModulo: 8 | 128;
  readonly packetSize: number;
  readonly window: number;
  readonly pvcs: readonly number[];
  readonly svcs: readonly [number, number];
}

/** What a line is, before it has a wire. */
export interface Plan extends Agreement {
  readonly kind: 'line' | 'x25am';
  readonly name: string;
  readonly address: string;
  /** `'attached'` and `'connected'` are to the network. XOT leads to the network if there is one. */
  readonly joint: 'back to back' | 'attached' | 'connected' | 'XOT';
  readonly k: number;
  /** Whether LAPB polls a silent peer, without which an idle line cannot notice that its link is dead. */
  readonly pollsWhenIdle: boolean;
  /** Whether it has an ITI subdevice, on `PORT.iti`. */
  readonly hasIti: boolean;
  /** Whether it has one in page mode, on `PORT.page`. */
  readonly hasPageMode: boolean;
}

/** What the model can see of a line's `XotTransport`. */
export interface XotView {
  /** Whether the kernel has been given this text as user data. */
  hasTaken(text: string): boolean;
  /** Resets a connection that has bytes on their way. */
  loseData(): void;
  /** How often it has emitted `lost`. */
  losses: number;
}

/** Where an actor stands. */
export interface Site extends Plan {
  readonly transport: Transport;
  readonly role: 'dte' | 'dce';
  readonly xot: XotView | undefined;
  /** The lines that it may call. */
  readonly peers: readonly Plan[];
  readonly pvc: { readonly conversation: Conversation; readonly side: Side } | undefined;
}

/** A whole program on a subdevice of its own. Its methods are those of an `Actor`. */
export interface Program extends Pick<Actor, 'act' | 'probe' | 'hangUp' | 'stop'> {
  recover(): void;
}

export const PORT = { iti: 9, page: 8, x3pad: 7 };

export interface PlannedCall {
  readonly conversation: Conversation;
  readonly address: string;
}

/** Picks whom to call, and for what. ITI never calls ITI: one end has to be the terminal. */
export function beginCall(world: World, site: Site, caller: 'ITI' | 'PTP' | 'PTP packets' | 'Line'): PlannedCall {
  const { dice, ledger } = world;
  const { address = '', kind, hasIti, hasPageMode } = dice.any(site.peers) ?? {};
  const plan = (protocol: Protocol, port = ''): PlannedCall => ({
    conversation: ledger.begin(protocol),
    address: address + port,
  });
  if (caller === 'ITI') return plan({ name: 'ITI', host: 0 });
  if (caller === 'Line' && hasPageMode && dice.chance(0.6)) return plan({ name: 'page mode', host: 1 }, `${PORT.page}`);
  if (caller === 'Line' && kind === 'line' && dice.chance(0.15)) return plan({ name: 'QLLC' });
  if (hasIti && dice.chance(0.5)) return plan({ name: 'ITI', host: 1 }, `${PORT.iti}`);
  const mayBeFast = caller !== 'PTP' && world.phase === 'storm';
  const fastSelect = mayBeFast && dice.chance(0.2) && dice.of(true, true, 'restricted');
  return { conversation: ledger.begin({ name: 'records' }, false, fastSelect), address };
}

/** Mostly short, often within a byte of a whole number of packets, and now and then several windows long. */
export function recordLength({ dice }: World, packetSize: number): number {
  const shape = dice.int(0, 9);
  if (shape < 5) return dice.int(8, 40);
  const length = shape < 9 ? packetSize * dice.int(1, 3) + dice.int(-1, 1) : dice.int(8, packetSize * 10);
  return Math.min(length, 600);
}

export const bytesOf = (text: string): Buffer => Buffer.from(text, 'latin1');
