/** An application's use of one `Circuit`. */
import { type Circuit, type ReceivedRecord, X25Error } from 'x25am';
import { label, type Message } from '../model/ledger';
import type { Party } from '../model/party';
import { ON_PURPOSE, type World } from '../world';
import { Dawdler, SlowReader, type TwoHalves } from './habits';
import { bytesOf, recordLength, type Site } from './site';

export const CIRCUIT_ACTIONS = {
  send: 12,
  dawdle: 1.5,
  flood: 0.4,
  interrupt: 2,
  reset: 1.5,
  stall: 1,
  pause: 1,
  clear: 1,
  end: 1.5,
};

export type CircuitAction = keyof typeof CIRCUIT_ACTIONS;

/** Whatever runs on a circuit of a `Line`. */
export interface User {
  readonly party: Party;
  act(action: CircuitAction): void;
  clear(): void;
  /** Reads on, and lets the peer send. */
  recover(): void;
  /** Returns whether a record has got through. */
  probe(): boolean;
  /** The line has been told to stop. Gives a check for when that has succeeded with no word of a loss. */
  stops?(): () => void;
}

const isReset = (error: Error): boolean => error instanceof X25Error && error.code === 'X25_RESET';

export class CircuitUser implements User {
  readonly party: Party;
  readonly #circuit: Circuit;
  readonly #world: World;
  readonly #site: Site;
  readonly #packetShare: number;
  readonly #readsAhead: number;
  readonly #dawdler: Dawdler;
  readonly #pace: SlowReader;
  /** Sends a record again at once when a reset has failed it. */
  readonly #insists: boolean;
  /** The circuit's count of resets as each record was sent, and when this application last heard of one. */
  readonly #resetsAt = new Map<Message, number>();
  #resetsHeard = 0;
  #reads = 0;
  #isStalled = false;
  #isPaused = false;
  #isEnding = false;
  #hasReadAll = false;

  constructor(world: World, site: Site, circuit: Circuit, party: Party) {
    const { dice } = world;
    this.#world = world;
    this.#site = site;
    this.#circuit = circuit;
    this.party = party;
    this.#packetShare = dice.of(0, 0, 0.5, 1);
    this.#readsAhead = dice.of(1, 1, 2);
    this.#dawdler = new Dawdler(world, party, () => this.#read());
    this.#pace = new SlowReader(world, 25_000);
    this.#insists = dice.chance(0.2);
    if (party.conversation.protocol.name !== 'X3PAD') {
      circuit.on('interrupt', (data) => {
        party.interrupted(data.toString('latin1'));
        world.react();
      });
      party.showsInterrupts();
    }
    party.onInvitation = () => this.clear();
    if (dice.chance(0.5)) {
      circuit.on('reset', () => {
        this.#heardOfReset();
        world.react();
      });
    }
    const done = (): void => {
      party.isLive = false;
    };
    world.track(`${party.name} closed`, circuit.closed, { mayWait: true, done });
    if (world.phase === 'storm' && dice.chance(0.12)) this.#stall(true);
    this.#read();
  }

  act(action: CircuitAction): void {
    const world = this.#world;
    const { party } = this;
    const circuit = this.#circuit;
    if (action === 'send') {
      for (let left = world.dice.of(1, 1, 1, 4); left > 0; left--) this.#send();
    } else if (action === 'dawdle') {
      this.#dawdler.begin(() => this.#twoHalves());
    } else if (action === 'flood') {
      if (party.isTransparent && !party.conversation.isPermanent) void this.#flood();
    } else if (action === 'interrupt' && (party.isTransparent || world.dice.chance(0.5))) {
      const interrupt = party.composeInterrupt();
      this.#follow(`interrupt ${interrupt.text}`, interrupt, circuit.interrupt(bytesOf(interrupt.text)), 'confirmed');
    } else if (action === 'reset' || action === 'interrupt') {
      const before = circuit.stats.resets;
      world.track(`${party.name} reset`, circuit.reset({ diagnostic: world.dice.int(170, 240) }));
      // It joins a reset that is under way, and does nothing on a line that is down.
      if (circuit.stats.resets !== before) this.#heardOfReset();
    } else if (action === 'stall') {
      this.#stall(!this.#isStalled);
    } else if (action === 'pause') {
      this.#pause(!this.#isPaused);
    } else if (action === 'end') {
      if (world.dice.chance(0.7)) this.#send();
      this.#end();
      // Few of TCP's own faults would fall between the last record and the Clear.
      if (world.dice.chance(0.5)) world.after(0, () => this.#site.xot?.loseData());
    } else {
      this.clear();
    }
  }

  clear(): void {
    if (this.party.conversation.isPermanent) return;
    const { dice } = this.#world;
    this.party.hangsUp();
    this.#world.track(`${this.party.name} clear`, this.#circuit.clear({ diagnostic: dice.of(0, dice.int(170, 240)) }));
  }

  recover(): void {
    this.#pace.isResting = this.#isStalled = false;
    this.#pause(false);
    this.#read();
  }

  probe(): boolean {
    return !this.#isEnding && this.party.probe(() => this.#send());
  }

  stops(): () => void {
    const wasOpen = this.#circuit.isOpen;
    // An `end()` that is under way clears the call by its own rules.
    if (wasOpen && !this.#isEnding) this.party.stops();
    return () => wasOpen && this.#checkInKernel('stop()', 'line');
  }

  #stall(isStalled: boolean): void {
    this.#isStalled = isStalled;
    this.#world.note(`${this.party.name} ${isStalled ? 'stops' : 'resumes'} reading`);
    this.#risksTheNetworksPatience();
    this.#read();
  }

  #pause(isPaused: boolean): void {
    if (isPaused === this.#isPaused) return;
    this.#isPaused = isPaused;
    this.#world.note(`${this.party.name} ${isPaused ? 'pause' : 'resume'}`);
    this.#risksTheNetworksPatience();
    if (isPaused) this.#circuit.pause();
    else this.#circuit.resume();
  }

  /** A network gives up on the data before a Clear when its reader has taken none for 60 s. */
  #risksTheNetworksPatience(): void {
    if (this.#world.hasNetwork) this.party.mayStall();
  }

  #compose(length: number, q: boolean): Message {
    const record = this.party.compose(length, q);
    this.#resetsAt.set(record, this.#circuit.stats.resets);
    return record;
  }

  #send(): void {
    if (this.#dawdler.isInRecord) return;
    const { dice, phase } = this.#world;
    const circuit = this.#circuit;
    const { packetSize } = circuit.sending;
    const record = this.#compose(recordLength(this.#world, packetSize), dice.chance(0.2));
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

  #twoHalves(): TwoHalves | undefined {
    const circuit = this.#circuit;
    if (this.#isEnding || !circuit.isOpen || !this.party.isTransparent) return undefined;
    const { dice } = this.#world;
    const { packetSize } = circuit.sending;
    const record = this.#compose(packetSize + dice.int(8, 40), dice.chance(0.2));
    const { q, sent } = record;
    const split = dice.of(packetSize, packetSize + 3, 5);
    const lastPart = split + dice.of(0, 2);
    return {
      record,
      writeStart: () => circuit.send(bytesOf(sent.slice(0, split)), { q, m: true }),
      writeRest: () => {
        const middle =
          lastPart > split ? circuit.send(bytesOf(sent.slice(split, lastPart)), { q, m: true }) : undefined;
        const rest = Promise.all([middle, circuit.send(bytesOf(sent.slice(lastPart)), { q })]);
        this.#follow('sends the rest', record, rest, 'sent');
      },
    };
  }

  /** Sends in a loop, without reading, for as long as that succeeds and nothing arrives. Some window must stop it. */
  async #flood(): Promise<void> {
    const world = this.#world;
    const { party } = this;
    const circuit = this.#circuit;
    const { resets } = circuit.stats;
    const { upsets, hasNetwork } = world;
    // XOT reads three windows and two packets ahead, and each bridge holds a window and one more.
    const widest = Math.max(circuit.sending.window, this.#site.window, ...this.#site.peers.map(({ window }) => window));
    const mostInTransit = (hasNetwork ? 12 : 4) * widest + 12;
    if (mostInTransit > 100) return;
    this.#stall(true);
    world.count('floods');
    const first = party.written.length;
    for (let sent = 0; sent <= mostInTransit; sent++) {
      const isUndisturbed = circuit.stats.resets === resets && world.upsets === upsets && world.phase === 'storm';
      if (!isUndisturbed || this.#dawdler.isInRecord || party.peerTakesData(first)) return;
      const record = this.#compose(8, false);
      const sending = circuit.send(bytesOf(record.sent));
      this.#follow(`floods ${record.text}`, record, sending, 'sent');
      if (!(await sending.then(() => true).catch(() => false))) return;
    }
    const untruth = `result: ${party.name} has sent ${mostInTransit} records that nobody takes`;
    // A network takes data behind a Clear, or the call would stall. It can tell only a line that is attached.
    if (!hasNetwork) world.fail(`${untruth}, and send() still resolves`);
    else if (this.#site.joint === 'attached')
      this.#end(() => world.upsets === upsets && world.fail(`${untruth}, and end() resolved`));
  }

  #end(succeeded?: () => void): void {
    const world = this.#world;
    const { party } = this;
    const { isPermanent } = party.conversation;
    // The rest would be refused, and the PVC's next record joined to the start.
    if (isPermanent && this.#dawdler.isInRecord) return;
    const wasOpen = this.#circuit.isOpen;
    this.#isEnding = true;
    if (this.#dawdler.isInRecord) party.hangsUp();
    world.track(`${party.name} end`, this.#circuit.end({ linger: world.dice.of(0, 1000) }), {
      done: () => {
        this.#isEnding = false;
        if (isPermanent || !wasOpen || party.hasHungUp) return;
        // It does not speak for what came before a reset that the application has heard of.
        party.vouch(party.written.filter((record) => (this.#resetsAt.get(record) ?? 0) >= this.#resetsHeard));
        this.#checkResetsWereTold();
        this.#checkInKernel('end()', 'local');
        succeeded?.();
      },
      failed: () => {
        this.#isEnding = false;
      },
    });
  }

  #checkResetsWereTold(): void {
    const { resets } = this.#circuit.stats;
    for (const [{ text, fate, isDelivered }, resetsThen] of this.#resetsAt) {
      if (fate !== 'sent' || isDelivered || resetsThen === resets || this.#resetsHeard === resets) continue;
      this.#world.fail(`result: end() of ${this.party.name} hid a reset that may have lost ${label(text)}`);
    }
  }

  /** Over XOT, the process may exit once `what` has succeeded. A peer that clears has had what it wanted. */
  #checkInKernel(what: string, endedBy: 'local' | 'line'): void {
    const world = this.#world;
    const { party } = this;
    const { xot } = this.#site;
    if (!xot || party.hasHungUp || party.peerHasHungUp) return;
    const held = party.written.find((record) => {
      const { fate, upsets, sent } = record;
      return fate === 'sent' && upsets === world.upsets && this.#resetsAt.has(record) && !xot.hasTaken(sent);
    });
    world.count(`checks of ${what} over XOT`);
    if (!held) return;
    const untruth = `result: ${what} resolved, and ${label(held.text)} of ${party.name} is not in the kernel's hands`;
    void this.#circuit.closed.then(({ by }) => by === endedBy && world.fail(untruth));
  }

  #follow(what: string, message: Message, request: Promise<unknown>, success: 'sent' | 'confirmed'): void {
    const world = this.#world;
    world.track(`${this.party.name} ${what}`, request, {
      done: () => {
        message.fate = success;
      },
      failed: (error) => {
        // A cancelled record that has begun to leave is sent whole, and a confirmation can be lost on its way back.
        message.fate = error === ON_PURPOSE || success === 'confirmed' ? 'failed' : 'refused';
        if (!isReset(error)) return;
        this.#heardOfReset();
        if (this.#insists && world.phase === 'storm') this.#send();
      },
    });
  }

  #heardOfReset(): void {
    this.#resetsHeard = this.#circuit.stats.resets;
    this.#dawdler.giveUp();
  }

  #read(): void {
    const world = this.#world;
    const circuit = this.#circuit;
    if (this.#isStalled || this.#hasReadAll || this.#pace.isResting || this.#dawdler.isInRecord) return;
    while (this.#reads < this.#readsAhead) {
      this.#reads++;
      const options = { signal: world.signal(0.03) };
      const reading = world.dice.chance(this.#packetShare) ? circuit.receivePacket(options) : circuit.receive(options);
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
    this.#pace.rest(() => this.#read());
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
    void this.#circuit.closed.then(({ by }) => by === 'remote' && party.endedWell());
  }

  #hear(error: Error): void {
    const { party } = this;
    if (isReset(error)) {
      party.wasReset();
      this.#heardOfReset();
    } else if (error !== ON_PURPOSE) {
      this.#hasReadAll = true;
      if (this.#circuit.isOpen) this.#world.fail(`request: ${party.name} is open, yet ${error.message}`);
      void this.#circuit.closed.then(({ by }) => by === 'remote' && party.endedBadly());
    }
  }
}
