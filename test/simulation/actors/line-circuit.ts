/** An application's use of one `Circuit`. */
import { type Circuit, type ReceivedRecord, X25Error } from 'x25am';
import type { Message, Party } from '../model/ledger';
import { ON_PURPOSE, type World } from '../world';
import { bytesOf, recordLength } from './site';

export const CIRCUIT_ACTIONS = { send: 12, interrupt: 2, reset: 1.5, stall: 1, pause: 1, clear: 1, end: 1 };

export class CircuitUser {
  readonly party: Party;
  readonly circuit: Circuit;
  readonly #world: World;
  readonly #packetShare: number;
  readonly #readsAhead: number;
  #reads = 0;
  #isStalled = false;
  #isPaused = false;
  #isEnding = false;
  #hasReadAll = false;

  constructor(world: World, circuit: Circuit, party: Party) {
    this.#world = world;
    this.circuit = circuit;
    this.party = party;
    this.#packetShare = world.dice.of(0, 0, 0.5, 1);
    this.#readsAhead = world.dice.of(1, 1, 2);
    circuit.on('interrupt', (data) => {
      party.interrupted(data.toString('latin1'));
      world.react();
    });
    party.showsInterrupts();
    party.onInvitation = () => this.clear();
    circuit.on('reset', () => world.react());
    const done = (): void => {
      party.isLive = false;
    };
    world.track(`${party.name} closed`, circuit.closed, { mayWait: true, done });
    this.#isStalled = world.phase === 'storm' && world.dice.chance(0.1);
    this.#read();
  }

  act(action: keyof typeof CIRCUIT_ACTIONS): void {
    const world = this.#world;
    const { circuit, party } = this;
    if (action === 'send') {
      for (let left = world.dice.of(1, 1, 1, 4); left > 0; left--) this.send();
    } else if (action === 'interrupt' && (party.isTransparent || world.dice.chance(0.5))) {
      const interrupt = party.composeInterrupt();
      this.#follow(`interrupt ${interrupt.text}`, interrupt, circuit.interrupt(bytesOf(interrupt.text)), 'confirmed');
    } else if (action === 'reset' || action === 'interrupt') {
      world.track(`${party.name} reset`, circuit.reset({ diagnostic: world.dice.int(170, 240) }));
    } else if (action === 'stall') {
      this.#isStalled = !this.#isStalled;
      world.note(`${party.name} ${this.#isStalled ? 'stops' : 'resumes'} reading`);
      this.#read();
    } else if (action === 'pause') {
      this.#pause(!this.#isPaused);
    } else if (action === 'end') {
      this.#isEnding = true;
      const over = (): void => {
        this.#isEnding = false;
      };
      world.track(`${party.name} end`, circuit.end({ linger: world.dice.of(0, 1000) }), { done: over, failed: over });
    } else {
      this.clear();
    }
  }

  send(): void {
    const { dice, phase } = this.#world;
    const { circuit } = this;
    const { packetSize } = circuit.sending;
    const record = this.party.compose(recordLength(this.#world, packetSize), dice.chance(0.2));
    const { q } = record;
    const bytes = bytesOf(record.sent);
    const d = phase === 'storm' && this.party.isTransparent && dice.chance(0.1);
    let sending: Promise<unknown>;
    if (bytes.length > packetSize && dice.chance(0.2)) {
      const split = dice.of(packetSize, 5);
      const head = circuit.send(bytes.subarray(0, split), { q, m: true });
      sending = Promise.all([head, circuit.send(bytes.subarray(split), { q, d })]);
    } else {
      sending = circuit.send(bytes, { q, d, signal: this.#world.signal(0.08) });
    }
    // The bytes are the caller's again as soon as `send` has returned.
    bytes.fill(0x23);
    this.#follow(`send ${record.text.slice(0, 12)}${d ? ' with D' : ''}`, record, sending, d ? 'confirmed' : 'sent');
  }

  clear(): void {
    if (this.party.conversation.isPermanent) return;
    const { dice } = this.#world;
    this.#world.track(`${this.party.name} clear`, this.circuit.clear({ diagnostic: dice.of(0, dice.int(170, 240)) }));
  }

  /** Reads on, and lets the peer send. */
  recover(): void {
    this.#isStalled = false;
    this.#pause(false);
    this.#read();
  }

  probe(): boolean {
    return !this.#isEnding && this.party.probe(() => this.send());
  }

  #pause(isPaused: boolean): void {
    if (isPaused === this.#isPaused) return;
    this.#isPaused = isPaused;
    this.#world.note(`${this.party.name} ${isPaused ? 'pause' : 'resume'}`);
    if (isPaused) this.circuit.pause();
    else this.circuit.resume();
  }

  #follow(what: string, message: Message, request: Promise<unknown>, success: Message['fate']): void {
    this.#world.track(`${this.party.name} ${what}`, request, {
      done: () => {
        message.fate = success;
      },
      failed: () => {
        message.fate = 'failed';
      },
    });
  }

  #read(): void {
    const world = this.#world;
    while (!this.#isStalled && !this.#hasReadAll && this.#reads < this.#readsAhead) {
      this.#reads++;
      const options = { signal: world.signal(0.03) };
      const byPacket = world.dice.chance(this.#packetShare);
      const reading = byPacket ? this.circuit.receivePacket(options) : this.circuit.receive(options);
      world.track(`${this.party.name} receive`, reading, {
        mayWait: true,
        done: (part) => this.#next(() => this.#take(part)),
        failed: (error) => this.#next(() => this.#hear(error)),
      });
    }
  }

  #next(handle: () => void): void {
    this.#reads--;
    if (!this.#hasReadAll) handle();
    this.#read();
  }

  #take(part: (ReceivedRecord & { m?: boolean }) | null): void {
    const { party } = this;
    if (part) {
      const text = part.data.toString('latin1');
      this.#world.note(`${party.name} receives ${text.slice(0, 12)}`);
      party.received(text, part.q, part.m === true);
      return;
    }
    this.#hasReadAll = true;
    this.#world.note(`${party.name} reads a normal end`);
    void this.circuit.closed.then(({ by }) => by === 'remote' && party.endedWell());
  }

  #hear(error: Error): void {
    if (error instanceof X25Error && error.code === 'X25_RESET') this.party.wasReset();
    else if (error !== ON_PURPOSE) {
      this.#hasReadAll = true;
      if (this.circuit.isOpen) this.#world.fail(`request: ${this.party.name} is open, yet ${error.message}`);
    }
  }
}
