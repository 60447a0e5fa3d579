import type { Transport } from 'x25am';
import type { Side } from '../model/judge';
import type { Conversation } from '../model/ledger';
import type { World } from '../world';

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

/** Where an actor stands. */
export interface Site extends Agreement {
  readonly name: string;
  readonly address: string;
  readonly transport: Transport;
  readonly role: 'dte' | 'dce';
  readonly k: number;
  /** Whether it has an ITI subdevice, on `ITI_PORT`. */
  readonly hasIti: boolean;
  /** The lines that it may call. */
  readonly peers: readonly Pick<Site, 'address' | 'hasIti'>[];
  readonly pvc: { readonly conversation: Conversation; readonly side: Side } | undefined;
}

export const ITI_PORT = 9;

/** Picks whom to call. ITI never calls ITI: one end has to be the terminal. */
export function beginCall(world: World, site: Site, isIti: boolean): { conversation: Conversation; address: string } {
  const { address = '', hasIti = false } = world.dice.any(site.peers) ?? {};
  if (isIti) return { conversation: world.ledger.begin(false, 0), address };
  const callsIti = hasIti && world.dice.chance(0.5);
  const conversation = world.ledger.begin(false, callsIti ? 1 : undefined);
  return { conversation, address: callsIti ? address + ITI_PORT : address };
}

/** Mostly short, often within a byte of a whole number of packets, and now and then several windows long. */
export function recordLength({ dice }: World, packetSize: number): number {
  const shape = dice.int(0, 9);
  if (shape < 5) return dice.int(8, 40);
  const length = shape < 9 ? packetSize * dice.int(1, 3) + dice.int(-1, 1) : dice.int(8, packetSize * 10);
  return Math.min(length, 600);
}

export const bytesOf = (text: string): Buffer => Buffer.from(text, 'latin1');
