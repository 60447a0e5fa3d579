/** A block-mode application on an ITI subdevice. It takes one call after another, and switches each to page mode. */
import type { Completion, GuardianError, X25AM } from 'x25am';
import { Party } from '../model/party';
import type { World } from '../world';
import { GuardianFile } from './guardian-file';
import { READ_BUFFER } from './page-terminal';
import { bytesOf, PORT, type Program } from './site';

const ACTIONS = { write: 10, writeread: 3, clear: 0.7 };
const [DEVICE_DOWN, RESET, DISCONNECTED, NO_RESPONSE] = [66, 122, 140, 171];
const BLOCK_SIZE = 64;

export class PageHost implements Program {
  readonly #world: World;
  readonly #am: X25AM;
  readonly #name: `${string}.#${string}`;
  #file: GuardianFile | undefined;
  #call: { readonly party: Party; readonly call: number; readonly file: GuardianFile } | undefined;
  #isServing = false;
  #outOfStep: Party | undefined;

  constructor(world: World, am: X25AM, line: `$${string}`) {
    this.#world = world;
    this.#am = am;
    this.#name = `${line}.#PAGE`;
    am.addSubdevice(this.#name, { protocol: 'ITI', port: PORT.page, devtype: [6, 4], page6520blksize: BLOCK_SIZE });
  }

  act(): void {
    const action = this.#world.dice.weighted(ACTIONS);
    if (!this.#call) this.recover();
    else if (action === 'clear') this.hangUp();
    else if (action === 'write') this.#write();
    else this.#readScreen();
  }

  recover(): void {
    if (this.#isServing || this.#world.phase === 'over') return;
    this.#isServing = true;
    const over = (): void => {
      this.#isServing = false;
      if (this.#call) this.#call.party.isLive = false;
      this.#call = undefined;
      this.#file?.close();
    };
    this.#world.track(`${this.#name} serves a call`, this.#serve(), { mayWait: true, done: over, failed: over });
  }

  probe(): string | undefined {
    const party = this.#call?.party;
    return party?.probe(() => this.#write()) === false ? party.name : undefined;
  }

  hangUp(): string | undefined {
    if (this.#call && !this.#call.party.hasHungUp) {
      this.#call.party.hangsUp();
      this.#world.track(
        `${this.#name} CONTROL 12`,
        this.#call.file.request((am, file) => am.control(file, 12)),
      );
    }
    return this.#am.status(this.#name).channel ? `${this.#name} has a call` : undefined;
  }

  stop(): void {}

  /** Keeps a READ waiting for function keys, until the call ends. */
  async #serve(): Promise<void> {
    const world = this.#world;
    const file = await GuardianFile.open(world, this.#am.process(), this.#name, false);
    this.#file = file;
    const { call } = await file.request((am, number) => am.control(number, 11));
    const conversation = world.ledger.offered(this.#name, await file.use((am, number) => am.setparam(number, 41)));
    if (!conversation) return;
    await file.use((am, number) => am.setmode(number, 8, 1));
    const party = new Party(this.#name, conversation, 1, world);
    this.#call = { party, call, file };
    while (!world.violation) {
      world.countRequest(`${party.name} READ`);
      const signal = world.signal(0.05);
      try {
        this.#take(party, await file.request((am, number, options) => am.read(number, 256, options), { call, signal }));
      } catch (error) {
        const { error: number } = error as GuardianError;
        if (number === DISCONNECTED || number === DEVICE_DOWN) throw error;
        this.#hear(party, error as GuardianError);
      }
    }
  }

  #write(): void {
    if (!this.#call) return;
    const world = this.#world;
    const { party, call, file } = this.#call;
    const record = party.compose(world.dice.of(12, BLOCK_SIZE - 1, BLOCK_SIZE, 150), false);
    const terms = { call, signal: world.signal(0.05) };
    const writing = file.request((am, number, options) => am.write(number, bytesOf(record.sent), options), terms);
    world.track(`${party.name} WRITE ${record.text.slice(0, 12)}`, writing, {
      done: () => {
        record.fate = this.#outOfStep === party ? 'unpromised' : 'confirmed';
        world.count('pages written');
      },
      failed: (error) => {
        record.fate = 'failed';
        this.#hear(party, error as GuardianError);
      },
    });
  }

  #readScreen(): void {
    if (!this.#call) return;
    const { party, call, file } = this.#call;
    const asking = file.request((am, number, options) => am.writeread(number, bytesOf(READ_BUFFER), 256, options), {
      call,
    });
    this.#world.track(`${party.name} WRITEREAD`, asking, {
      done: (completion) => this.#take(party, completion),
      failed: (error) => this.#hear(party, error as GuardianError),
    });
  }

  #take(party: Party, { buffer }: Completion): void {
    this.#world.note(`${party.name} reads ${buffer.toString('latin1', 0, 12)}`);
    this.#world.count('reads in page mode');
    party.received(buffer.toString('latin1'), undefined, false);
  }

  #hear(party: Party, { error }: GuardianError): void {
    if (error === RESET) party.wasReset();
    // An ACK has no number. One that comes after the last retry passes for that of the next block, so start afresh.
    if (error === NO_RESPONSE && party === this.#call?.party) {
      this.#outOfStep = party;
      party.losesStep();
      this.hangUp();
    }
  }
}
