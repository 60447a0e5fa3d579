/** An application's use of one call, or of a PVC, on an X25AM subdevice. */
import { type Completion, GuardianError } from 'x25am';
import type { Message } from '../model/ledger';
import type { Party } from '../model/party';
import { ON_PURPOSE, type World } from '../world';
import type { GuardianFile } from './guardian-file';
import { Dawdler, type Retrier, SlowReader, type TwoHalves } from './habits';
import { MODE_2_TYPE, MODES, type Mode, type ModeName, withMcw } from './modes';
import { recordLength } from './site';

export const EXCHANGE_ACTIONS = { write: 12, dawdle: 2, writeread: 3, interrupt: 2, reset: 1.5, stall: 1 };

const [TIMED_OUT, DEVICE_DOWN, BREAK, RESET, DISCONNECTED, WRONG_STATE] = [40, 66, 111, 122, 140, 160];
const CLEAR_RECEIVED = 8;
const NO_SUBDEVICE = 129;

export interface Terms {
  readonly file: GuardianFile;
  readonly mode: ModeName;
  /** Undefined on a PVC. */
  readonly call: number | undefined;
  /** The largest packet that can arrive, and the largest that is sure to be allowed out. */
  readonly packetSizes: readonly [incoming: number, outgoing: number];
  readonly retrier: Retrier;
  isResetting(): boolean;
  /** Grows whenever a circuit of the line may have been reset. */
  disruptions(): number;
}

export class Exchange {
  readonly party: Party;
  readonly terms: Terms;
  /** The application has cleared, closed or called again, any of which may throw unread input away. */
  hasLeft = false;
  readonly #world: World;
  readonly #mode: Mode;
  readonly #readsAhead: number;
  /** If so it does nothing between the steps that would change what there is to read. */
  readonly #readsInTwoSteps: boolean;
  readonly #ended: () => void;
  readonly #dawdler: Dawdler;
  readonly #pace: SlowReader;
  /** Cancels the READ that is pending, if this application is one that does so at the worst moment. */
  #impatience: AbortController | undefined;
  #reads = 0;
  #writereads = 0;
  #isStalled = false;
  /** A PVC's READs fail at once while its line is down. */
  #isBlocked = false;

  constructor(world: World, party: Party, terms: Terms, ended: () => void) {
    this.#world = world;
    this.party = party;
    this.terms = terms;
    this.#ended = ended;
    this.#mode = MODES[terms.mode];
    this.#readsInTwoSteps = this.#mode.stepOne !== undefined && world.dice.chance(0.2);
    this.#readsAhead = this.#readsInTwoSteps ? 1 : world.dice.of(1, 1, 2);
    this.#dawdler = new Dawdler(world, party, () => this.#read());
    // X25AM acknowledges only full windows, so a network sees no progress between them.
    this.#pace = new SlowReader(world, 3000);
    if (this.#readsAhead === 1 && world.dice.chance(0.6)) this.#impatience = new AbortController();
    // A PVC's subdevice is in mode 0, which drops interrupts, whenever it is closed.
    if (this.#mode.interrupt && terms.call !== undefined) party.showsInterrupts();
    this.#stall(world.phase === 'storm' && world.dice.chance(0.12));
  }

  act(action: keyof typeof EXCHANGE_ACTIONS): void {
    const { dice } = this.#world;
    const { file, mode } = this.terms;
    if (action === 'stall') {
      this.#stall(!this.#isStalled);
    } else if (this.#dawdler.isInRecord) {
      this.#world.note(`${this.party.name} is busy in the middle of a record`);
    } else if (action === 'dawdle') {
      this.#dawdler.begin(() => this.#twoHalves());
    } else if (action === 'interrupt' && this.#mode.interrupt && (this.party.isTransparent || dice.chance(0.5))) {
      const interrupt = this.party.composeInterrupt();
      this.#follow(interrupt, this.#write(withMcw(this.#mode.interrupt, interrupt.text), 0.08));
    } else if (action === 'reset' && mode === 2 && !file.isNowait && !this.#readsInTwoSteps) {
      this.#reset();
    } else {
      // AWAITIO returns requests in the order issued, which would hide where a WRITEREAD joined the reads.
      const reads = action === 'writeread' && !file.isNowait && mode !== 'ITI' && !this.#readsInTwoSteps;
      for (let left = dice.of(1, 1, 1, 4); left > 0; left--) this.#send(reads);
    }
  }

  cancelRead(): void {
    const impatience = this.#impatience;
    if (!impatience || this.#reads === 0) return;
    this.#world.count('cancels in mid-record');
    this.#impatience = new AbortController();
    impatience.abort(ON_PURPOSE);
  }

  unblock(): void {
    this.#isBlocked = false;
    this.#read();
  }

  recover(): void {
    this.#pace.isResting = this.#isStalled = false;
    this.unblock();
  }

  probe(): boolean {
    return this.party.probe(() => this.#send(false));
  }

  #stall(isStalled: boolean): void {
    if (isStalled !== this.#isStalled)
      this.#world.note(`${this.party.name} ${isStalled ? 'stops' : 'resumes'} reading`);
    if (isStalled && this.#world.hasNetwork) this.party.mayStall();
    this.#isStalled = isStalled;
    this.unblock();
  }

  #twoHalves(): TwoHalves | undefined {
    const { dice } = this.#world;
    const { file, packetSizes } = this.terms;
    const { isLive, isTransparent } = this.party;
    if (!this.#mode.interrupt || !isLive || !isTransparent || this.#readsInTwoSteps || file.room < 5) return undefined;
    // A WRITEREAD that has yet to read could report a reset from before the first half.
    if (this.#writereads > 0) return undefined;
    const size = packetSizes[1];
    const record = this.party.compose(size * dice.of(1, 2) + dice.int(1, 16), dice.chance(0.2));
    // The three modes with an MCW agree on what a single packet looks like.
    const [start, ...rest] = MODES[1].write(dice, record.sent, record.q, size) as [Buffer, ...Buffer[]];
    return {
      record,
      writeStart: () => this.#write(start, 0),
      writeRest: () => this.#follow(record, Promise.all(rest.map((part) => this.#write(part, 0)))),
    };
  }

  #send(thenReads: boolean): void {
    const world = this.#world;
    const mode = this.#mode;
    const { file, packetSizes } = this.terms;
    if (file.room < 5 || this.#dawdler.isInRecord) return;
    const size = packetSizes[1];
    const length = Math.min(recordLength(world, size), mode.writesPackets ? 4 * size : Infinity);
    const record = this.party.compose(length, mode.interrupt !== undefined && world.dice.chance(0.2));
    const buffers = mode.write(world.dice, record.sent, record.q, size);
    const [only] = buffers;
    if (only && buffers.length === 1) {
      if (thenReads) this.#writeread(record, only);
      else this.#follow(record, this.#write(only, 0.08));
      return;
    }
    this.#follow(record, Promise.all(buffers.map((buffer) => this.#write(buffer, 0))));
  }

  #write(buffer: Buffer, cancelShare: number): Promise<Completion> {
    const { file, call } = this.terms;
    const terms = { call, ...file.impatience(cancelShare) };
    const writing = file.request((am, number, options) => am.write(number, buffer, options), terms);
    // The bytes are the caller's again as soon as the procedure has returned.
    buffer.fill(0x23);
    return writing;
  }

  #follow(message: Message, request: Promise<unknown>): void {
    this.#world.track(`${this.party.name} WRITE ${message.text.slice(0, 12)}`, request, {
      done: () => {
        message.fate = 'sent';
      },
      failed: (error) => {
        const { error: number } = error as GuardianError;
        // Any other error is that of a cancel or a close, after which a write that has begun is sent whole.
        message.fate = number === RESET || number === DISCONNECTED ? 'refused' : 'failed';
        if (number === RESET) this.#dawdler.giveUp();
      },
    });
  }

  #writeread(record: Message, buffer: Buffer): void {
    const { file, call } = this.terms;
    const count = this.#readCount();
    const disruptions = this.terms.disruptions();
    const request = file.request((am, number, options) => am.writeread(number, buffer, count, options), { call });
    this.#writereads++;
    this.#world.note(`${this.party.name} WRITEREAD ${record.text.slice(0, 12)}`);
    this.#world.track(`${this.party.name} WRITEREAD`, request, {
      mayWait: true,
      done: (completion) => {
        this.#writereads--;
        record.fate = 'sent';
        this.#take(completion);
      },
      failed: (error) => {
        this.#writereads--;
        // It may report a reset from before its time only if it has sent nothing.
        const isOldNews = (error as GuardianError).error === RESET && this.terms.disruptions() === disruptions;
        if (isOldNews) this.#world.count('WRITEREADs that report an older reset');
        record.fate = isOldNews ? 'refused' : 'failed';
        // Its write half fails with 140 while there is still input for READs to take.
        const isAboutWrite = error instanceof GuardianError && error.error === WRONG_STATE;
        if (!isAboutWrite && (call === undefined || (error as GuardianError).error === RESET)) this.#hear(error);
      },
    });
  }

  /** Not while one is under way: a repeated Reset draws a second one, which is a protocol error. */
  #reset(): void {
    if (this.terms.isResetting()) return;
    const buffer = withMcw(MODE_2_TYPE.reset, String.fromCharCode(0, this.#world.dice.int(170, 240)));
    this.#world.track(`${this.party.name} WRITE a Reset`, this.#write(buffer, 0), {
      done: () => this.party.wasReset(),
    });
  }

  #readCount(): number {
    return this.#mode.readCount(this.#world.dice, this.terms.packetSizes[0]);
  }

  /** Gives the count for step two, with room for an interrupt or a reset that comes between the steps. */
  async #stepOne(most: number): Promise<number> {
    const { file, call } = this.terms;
    const ask = this.#mode.stepOne?.(most) ?? Buffer.alloc(0);
    const { buffer } = await file.request((am, number, options) => am.writeread(number, ask, 2, options), { call });
    this.#world.count('two-step reads');
    return Math.max(buffer.readUInt16BE(0), 9);
  }

  #read(): void {
    const world = this.#world;
    const { file, call } = this.terms;
    if (this.#isStalled || this.#isBlocked || this.#pace.isResting || this.#dawdler.isInRecord) return;
    while (this.party.isLive && this.#reads < this.#readsAhead) {
      this.#reads++;
      const count = this.#readCount();
      // CANCELREQ could overtake the result of an earlier READ, and the model needs them in order.
      const { timeLimit, signal = timeLimit ? undefined : this.#impatience?.signal } = file.impatience(0.04);
      const terms = { call, timeLimit, signal: file.isNowait && this.#readsAhead > 1 ? undefined : signal };
      const read = (size: number): Promise<Completion> =>
        file.request((am, number, options) => am.read(number, size, options), terms);
      const reading = this.#readsInTwoSteps ? this.#stepOne(count).then(read) : read(count);
      const next = (): void => {
        this.#reads--;
        this.#pace.rest(() => this.#read());
      };
      world.track(`${this.party.name} READ`, reading, {
        mayWait: true,
        done: (completion) => {
          this.#take(completion);
          next();
        },
        failed: (error) => {
          this.#hear(error);
          next();
        },
      });
    }
  }

  #take({ buffer, dropped, call }: Completion): void {
    const { party, terms } = this;
    if (dropped > 0) this.#world.fail(`data: ${party.name} lost ${dropped} bytes that fitted its READ`);
    if (call !== (terms.call ?? call)) this.#world.fail(`data: ${party.name} read from the subdevice's next call`);
    const reading = this.#mode.read(buffer);
    this.#world.note(`${party.name} reads ${'text' in reading ? reading.text.slice(0, 12) : buffer.toString('hex')}`);
    if (reading.is === 'data') {
      party.received(reading.text, reading.q, reading.more);
      this.#world.count(`reads in mode ${terms.mode}`);
    } else if (reading.is === 'interrupt') party.interrupted(reading.text);
    else if (reading.is !== 'other') this.#wasReset();
  }

  #wasReset(): void {
    this.party.wasReset();
    this.#dawdler.giveUp();
  }

  /** A request that has finished takes its data with it. One that has not loses nothing, but in mode 3 and ITI. */
  #cancelled(mayHaveFinished: boolean): void {
    const { mode } = this.terms;
    if (mode === 3 || mode === 'ITI') this.party.discarded('parts');
    else if (mayHaveFinished) this.party.discarded(mode === 0 ? 'records' : 'parts');
  }

  #hear(error: Error): void {
    const { party, terms } = this;
    const { error: number, reason, clearCause, diagnostic } = error as GuardianError;
    if (terms.file.isClosed) {
      // A waited request that finished before the close still gives its result, as do those behind it.
      if (number === RESET) this.#wasReset();
      this.#cancelled(terms.file.isNowait);
      this.#end();
    } else if (error === ON_PURPOSE || number === TIMED_OUT) {
      this.#cancelled(terms.file.isNowait && number !== TIMED_OUT);
      // A file with no slot free refuses a READ in the same way.
      this.#isBlocked = terms.file.room < 0;
    } else if (number === RESET || number === BREAK) {
      this.#wasReset();
      // ITI's next READ would send its Set again, and a stopped subdevice answers every packet with a Reset.
      this.#isBlocked = terms.mode === 'ITI' && diagnostic === NO_SUBDEVICE;
    } else if (terms.call === undefined) {
      if (number === DEVICE_DOWN) party.wasStopped();
      else party.wasReset();
      this.#isBlocked = number !== DISCONNECTED || !terms.retrier.insists();
      this.#dawdler.giveUp();
    } else {
      const wasCleared = number === DISCONNECTED && reason === CLEAR_RECEIVED;
      // What was typed ahead ends with the call under ITI, and error 140 is the report of that.
      if (wasCleared && party.isLive && !this.hasLeft && terms.mode !== 'ITI') {
        if (clearCause === 0 && diagnostic === 0) party.endedWell();
        else party.endedBadly();
      }
      this.#end();
    }
  }

  #end(): void {
    if (!this.party.isLive) return;
    this.party.isLive = false;
    this.#ended();
  }
}
