/**
 * What one end may send on one logical channel.
 *
 * From the wire nobody can tell how much of the peer's traffic an end had read when it sent a packet. So the peer's
 * packets wait in a queue, and are taken only as far as is needed to make a packet legal. A packet that no such
 * prefix makes legal breaks the rules.
 */
import type { Pair, Seen } from './parse';

type State = 'idle' | 'calling' | 'called' | 'open' | 'resetting' | 'resetAsked' | 'clearing' | 'clearAsked';

export interface ChannelSettings {
  readonly modulo: number;
  readonly packetSize: number;
  readonly window: number;
}

const MAY_SEND: Partial<Record<Seen['kind'], readonly State[]>> = {
  call: ['idle'],
  accepted: ['called'],
  clear: ['calling', 'called', 'open', 'resetting', 'resetAsked'],
  clearConfirmation: ['clearAsked'],
  reset: ['open', 'resetAsked'],
  resetConfirmation: ['resetAsked'],
  data: ['open'],
  rr: ['open'],
  rnr: ['open'],
  interrupt: ['open'],
  interruptConfirmation: ['open'],
};

export class ChannelEnd {
  readonly unread: Seen[] = [];
  readonly #settings: ChannelSettings;
  readonly #isDte: boolean;
  readonly #isPermanent: boolean;
  readonly #count: (what: string) => void;
  #state: State;
  #packetSize: number;
  #window: number;
  #sent = 0;
  #acknowledged = 0;
  #received = 0;
  #reported = 0;
  #peerIsBusy = false;
  #ourInterrupt = false;
  #theirInterrupt = false;

  constructor(settings: ChannelSettings, isDte: boolean, isPermanent: boolean, count: (what: string) => void) {
    this.#settings = settings;
    this.#isDte = isDte;
    this.#isPermanent = isPermanent;
    this.#count = count;
    this.#state = isPermanent ? 'open' : 'idle';
    this.#packetSize = settings.packetSize;
    this.#window = settings.window;
  }

  /** Returns the rule that the packet breaks, if any. */
  send(packet: Seen): string | undefined {
    for (let objection = this.#objection(packet); objection; objection = this.#objection(packet)) {
      const next = this.unread.shift();
      if (!next) return objection;
      this.#read(next);
    }
    this.#apply(packet);
    return undefined;
  }

  #objection({ kind, ps, pr, length }: Seen): string | undefined {
    const { modulo } = this.#settings;
    if (!MAY_SEND[kind]?.includes(this.#state)) return `it may not be sent in the state '${this.#state}'`;
    if (kind === 'clear' && this.#isPermanent) return 'a PVC cannot be cleared';
    if (kind === 'interrupt' && this.#ourInterrupt) return 'the last Interrupt is unconfirmed';
    if (kind === 'interruptConfirmation' && !this.#theirInterrupt) return 'no Interrupt awaits it';
    if (kind !== 'data' && kind !== 'rr' && kind !== 'rnr') return undefined;
    if (this.#reported + this.#ahead(pr, this.#reported) > this.#received) return `P(R) ${pr} is for data never sent`;
    if (kind !== 'data') return undefined;
    if (ps !== this.#sent % modulo) return `P(S) is ${ps}, not ${this.#sent % modulo}`;
    if (length > this.#packetSize) return `${length} bytes exceed the packet size of ${this.#packetSize}`;
    if (this.#sent - this.#acknowledged >= this.#window) return `the window of ${this.#window} is full`;
    return this.#peerIsBusy ? 'the peer has sent RNR' : undefined;
  }

  #apply(packet: Seen): void {
    const { kind } = packet;
    if (kind === 'call') this.#propose('calling', packet, 0);
    else if (kind === 'accepted') this.#agree(packet, 1);
    else if (kind === 'clear') this.#state = 'clearing';
    else if (kind === 'clearConfirmation') this.#state = 'idle';
    else if (kind === 'reset') this.#begin(this.#state === 'open' ? 'resetting' : 'open');
    else if (kind === 'resetConfirmation') this.#begin('open');
    else if (kind === 'interrupt') this.#ourInterrupt = true;
    else if (kind === 'interruptConfirmation') this.#theirInterrupt = false;
    else {
      this.#reported += this.#ahead(packet.pr, this.#reported);
      if (kind === 'data' && ++this.#sent - this.#acknowledged === this.#window) this.#count('full windows');
    }
  }

  #read(packet: Seen): void {
    const { kind } = packet;
    const state = this.#state;
    if (state === 'clearing') {
      if (kind === 'clear') this.#count('clear collisions');
      if (kind === 'clear' || kind === 'clearConfirmation') this.#state = 'idle';
    } else if (kind === 'clear') {
      this.#state = 'clearAsked';
    } else if (state === 'resetting') {
      if (kind === 'reset') this.#count('reset collisions');
      if (kind === 'reset' || kind === 'resetConfirmation') this.#state = 'open';
    } else if (kind === 'call') {
      if (state === 'calling') this.#count('call collisions');
      if (state === 'idle' || (state === 'calling' && !this.#isDte)) this.#propose('called', packet, 1);
    } else if (kind === 'accepted' && state === 'calling') {
      this.#agree(packet, 0);
    } else if (state === 'open') {
      this.#transfer(packet);
    }
  }

  #transfer({ kind, pr }: Seen): void {
    if (kind === 'reset') this.#state = 'resetAsked';
    else if (kind === 'interrupt') this.#theirInterrupt = true;
    else if (kind === 'interruptConfirmation') this.#ourInterrupt = false;
    else {
      this.#acknowledged += this.#ahead(pr, this.#acknowledged);
      if (kind === 'data') this.#received++;
      else this.#peerIsBusy = kind === 'rnr';
    }
  }

  /** `direction` picks ours out of a `Pair`. */
  #propose(state: State, call: Seen, direction: 0 | 1): void {
    this.#state = state;
    this.#packetSize = pick(call.packetSize, direction, this.#settings.packetSize);
    this.#window = pick(call.window, direction, this.#settings.window);
  }

  #agree(answer: Seen, direction: 0 | 1): void {
    this.#packetSize = pick(answer.packetSize, direction, this.#packetSize);
    this.#window = pick(answer.window, direction, this.#window);
    this.#begin('open');
  }

  #begin(state: State): void {
    this.#state = state;
    this.#sent = this.#acknowledged = this.#received = this.#reported = 0;
    this.#peerIsBusy = this.#ourInterrupt = this.#theirInterrupt = false;
  }

  #ahead(number: number, count: number): number {
    const { modulo } = this.#settings;
    return (number - (count % modulo) + modulo) % modulo;
  }
}

const pick = (pair: Pair | undefined, direction: 0 | 1, otherwise: number): number => pair?.[direction] ?? otherwise;
