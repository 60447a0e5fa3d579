/** An application of one X25AM subdevice: it opens and closes it, and sets calls up and clears them. */
import { type ApplicationProcess, type Completion, type GuardianError, ScfError } from 'x25am';
import type { Side } from '../model/judge';
import { type Conversation, REPLIED, replyTo } from '../model/ledger';
import { Party } from '../model/party';
import { ON_PURPOSE, type Outcome, type World } from '../world';
import { GuardianFile } from './guardian-file';
import { Retrier } from './habits';
import { MODE_2_TYPE, withMcw } from './modes';
import { beginCall, type Site } from './site';
import { EXCHANGE_ACTIONS, Exchange, type Terms } from './x25am-circuit';

const ACTIONS = { use: 20, call: 2, clear: 1.5, close: 0.7, abort: 0.4, disconnect: 0.3 };
const CONTROL = { wait: 11, clear: 12, call: 17 };
const DISCONNECTED = 140;
const SETPARAM = { address: 1, userData: 41 };

export interface Role extends Pick<Terms, 'mode' | 'packetSizes' | 'isResetting' | 'disruptions'> {
  readonly name: `${string}.#${string}`;
  readonly pvc: Site['pvc'];
  isLineUp(): boolean;
  scf(command: string): Promise<unknown>;
}

/** From an open to its close. */
interface Session {
  readonly file: GuardianFile;
  /** A second, waited open, for SETMODE and SETPARAM. */
  readonly settings: GuardianFile;
  attempt: 'listening' | 'calling' | undefined;
  clears: number;
  /** A clear has been issued since the latest attempt began, and may have hit its call. */
  hasCleared?: boolean;
}

export class SubdeviceUser {
  readonly role: Role;
  readonly #world: World;
  readonly #site: Site;
  readonly #process: ApplicationProcess;
  readonly #actions: typeof ACTIONS;
  readonly #exchangeActions: typeof EXCHANGE_ACTIONS;
  readonly #exchanges: Exchange[] = [];
  readonly #retrier: Retrier;
  #session: Session | undefined;
  #isOpening = false;
  #isAborted = false;
  #wantsCall = false;

  constructor(world: World, site: Site, process: ApplicationProcess, role: Role) {
    this.role = role;
    this.#world = world;
    this.#site = site;
    this.#process = process;
    this.#retrier = new Retrier(world, role.name);
    this.#actions = world.dice.skew(ACTIONS, 'use', 'call');
    this.#exchangeActions = world.dice.skew(EXCHANGE_ACTIONS, 'write');
  }

  get live(): Exchange | undefined {
    const exchange = this.#exchanges.at(-1);
    return exchange?.party.isLive ? exchange : undefined;
  }

  act(): void {
    const { dice } = this.#world;
    const action = dice.weighted(this.#actions);
    const exchange = dice.chance(0.95) ? this.live : dice.any(this.#exchanges);
    if (this.#isAborted && dice.chance(0.5)) this.#restart();
    else if (action === 'abort') this.#abort();
    else if (!this.#session) this.resume();
    else if (action === 'close') this.close();
    else if (action === 'disconnect' && !this.role.pvc) this.#disconnect();
    else if (exchange && (action === 'use' || this.role.pvc)) exchange.act(dice.weighted(this.#exchangeActions));
    else if (action === 'clear') this.clear();
    else if (dice.chance(0.8)) this.call();
    else this.#begin('listening');
  }

  /** Opens the subdevice if it is closed, and waits for a call if it has none. */
  resume(): void {
    if (this.#world.phase === 'over') return;
    if (!this.#session) this.#open();
    else if (this.live) this.live.unblock();
    else this.#begin(this.#wantsCall ? 'calling' : 'listening');
  }

  recover(): void {
    this.#restart();
    for (const exchange of this.#exchanges) exchange.recover();
    this.resume();
  }

  /** It need not be idle: a CONTROL 17 may fail, or take the place of a call whose end has yet to be read. */
  call(): void {
    if (this.#session?.attempt === 'listening') {
      this.#wantsCall = true;
      this.clear();
    } else {
      this.#begin('calling');
    }
  }

  clear(): void {
    const session = this.#session;
    if (!session || this.role.pvc || session.clears > 1) return;
    const { dice } = this.#world;
    const { file } = session;
    const call = this.live?.terms.call;
    session.hasCleared = true;
    this.#leave();
    const packet = withMcw(MODE_2_TYPE.clear, String.fromCharCode(0, dice.of(0, dice.int(170, 240))));
    const byPacket = this.role.mode === 2 && call !== undefined && this.#world.phase === 'storm' && dice.chance(0.5);
    const clearing = byPacket
      ? file.request((am, number, options) => am.write(number, packet, options), { call })
      : file.request((am, number, options) => am.control(number, CONTROL.clear, options));
    const over = (): void => {
      session.clears--;
      if (session === this.#session) this.resume();
    };
    session.clears++;
    this.#world.track(`${this.role.name} ${byPacket ? 'WRITE a Clear' : 'CONTROL 12'}`, clearing, {
      done: over,
      failed: () => session.clears--,
    });
  }

  close(): void {
    const session = this.#session;
    const exchange = this.#exchanges.at(-1);
    if (!session) return;
    this.#world.note(`${this.role.name} CLOSE`);
    this.#world.count('closes');
    this.#session = undefined;
    this.#leave();
    exchange?.party.mayDiscard();
    for (const file of [session.file, session.settings]) file.close();
    if (exchange) exchange.party.isLive = false;
  }

  /** The line has been told to stop. */
  stops(): void {
    this.live?.party.stops();
  }

  /** In the middle of a record that is coming in. */
  #interfere(): void {
    const action = this.#world.dice.weighted({ cancel: 6, close: 2, abort: 1, nothing: 3 });
    if (action === 'cancel') this.live?.cancelRead();
    else if (action === 'close') this.close();
    else if (action === 'abort') this.#abort();
  }

  #disconnect(): void {
    if (this.#session) this.#session.hasCleared = true;
    this.#leave();
    this.#scf('DISCONNECT');
  }

  #scf(verb: string, outcome: Outcome<unknown> = {}): void {
    const command = `${verb} SU ${this.role.name}`;
    this.#world.count(`SCF ${verb} SU`);
    this.#world.track(command, this.role.scf(command), outcome);
  }

  #abort(): void {
    if (this.#isAborted) return;
    this.#isAborted = true;
    this.#leave();
    this.live?.party.mayDiscard();
    // STOP is refused while the subdevice is open.
    this.#scf(this.#session || this.#isOpening ? 'ABORT' : 'STOP');
  }

  #restart(): void {
    if (!this.#isAborted) return;
    this.#isAborted = false;
    this.#scf('START', {
      done: () => this.resume(),
      failed: (error) => {
        // `stop()` ends the commands that are waiting their turn.
        this.#isAborted ||= !(error instanceof ScfError);
      },
    });
  }

  #leave(): void {
    const exchange = this.#exchanges.at(-1);
    if (!exchange) return;
    exchange.hasLeft = true;
    exchange.party.hangsUp();
  }

  #open(): void {
    if (this.#isOpening) return;
    this.#isOpening = true;
    const { name, pvc } = this.role;
    this.#world.track(`${name} OPEN`, this.#openFiles(), {
      done: (session) => {
        this.#isOpening = false;
        this.#session = session;
        if (pvc) this.#use(session, pvc.conversation, pvc.side, undefined);
        else this.resume();
      },
      failed: () => {
        this.#isOpening = false;
      },
    });
  }

  async #openFiles(): Promise<Session> {
    const world = this.#world;
    const { name, mode } = this.role;
    const settings = await GuardianFile.open(world, this.#process, name, false);
    try {
      if (mode !== 'ITI') await settings.use((am, number) => am.setmode(number, 31, mode));
      const file = await GuardianFile.open(world, this.#process, name, world.dice.chance(0.4));
      return { file, settings, attempt: undefined, clears: 0 };
    } catch (error) {
      settings.close();
      throw error;
    }
  }

  #begin(attempt: 'listening' | 'calling'): void {
    const world = this.#world;
    const session = this.#session;
    if (!session || session.attempt || session.clears > 0 || this.role.pvc) return;
    const hadCall = this.live !== undefined;
    const byPackets = this.role.mode === 2 && !hadCall && world.dice.chance(0.7);
    const isListening = attempt === 'listening';
    session.attempt = attempt;
    session.hasCleared = false;
    this.#wantsCall = false;
    this.#leave();
    const setUp = isListening ? this.#listen(session, byPackets) : this.#place(session, byPackets);
    if (isListening) world.note(`${this.role.name} waits for a call`);
    world.track(`${this.role.name} ${attempt}`, setUp, {
      mayWait: isListening,
      done: () => {
        session.attempt = undefined;
        if (!isListening) world.count('calls');
      },
      failed: (error) => {
        session.attempt = undefined;
        if (session !== this.#session) return;
        const isDown = (error as GuardianError).error === DISCONNECTED && !this.role.isLineUp();
        if (isDown && !hadCall && this.#retrier.insists()) this.#begin(attempt);
        // A request that was cancelled may have succeeded first, and then nobody would be using its call.
        else if (!hadCall || error === ON_PURPOSE) this.#tidy(session);
      },
    });
  }

  /** Calls again only if asked to, or a line that is down would be tried for ever at one instant. */
  #tidy(session: Session): void {
    session.clears++;
    const over = (): void => {
      session.clears--;
      if (this.#wantsCall) this.resume();
    };
    const clearing = session.file.request((am, number, options) => am.control(number, CONTROL.clear, options));
    this.#world.track(`${this.role.name} CONTROL 12`, clearing, { done: over, failed: over });
  }

  async #place(session: Session, byPackets: boolean): Promise<void> {
    const { file, settings } = session;
    const isIti = this.role.mode === 'ITI';
    const caller = isIti ? 'ITI' : 'PTP';
    const { conversation, address } = beginCall(this.#world, this.#site, byPackets ? 'PTP packets' : caller);
    const { userData, fastSelect } = conversation;
    const signal = this.#world.signal(0.1);
    this.#world.note(`${this.role.name} places call ${conversation.id} to ${address}`);
    await settings.use((am, number) => am.setparam(number, SETPARAM.address, address));
    let completion: Completion;
    if (byPackets) {
      const facilities = fastSelect ? `\x02\x01${fastSelect === true ? '\x80' : '\xc0'}` : '\0';
      const packet = withMcw(MODE_2_TYPE.call, facilities + userData.toString('latin1'));
      completion = await file.request((am, number, options) => am.writeread(number, packet, 256, options));
      const { buffer } = completion;
      const type = buffer.readUInt16BE(0);
      if (type === MODE_2_TYPE.accepted || (type === MODE_2_TYPE.clear && buffer[3] === REPLIED)) {
        this.#world.ledger.answered(this.role.name, conversation, buffer);
      }
      if (type !== MODE_2_TYPE.accepted) throw ON_PURPOSE;
    } else {
      await settings.use((am, number) => am.setparam(number, SETPARAM.userData, userData.subarray(isIti ? 4 : 0)));
      if (signal?.aborted) throw ON_PURPOSE;
      completion = await file.request((am, number, options) => am.control(number, CONTROL.call, options), { signal });
    }
    this.#use(session, conversation, 0, completion.call);
  }

  async #listen(session: Session, byPackets: boolean): Promise<void> {
    const world = this.#world;
    const { file, settings } = session;
    const signal = world.signal(0.05);
    const { call, buffer } = await file.request(
      (am, number, options) => (byPackets ? am.read(number, 256, options) : am.control(number, CONTROL.wait, options)),
      { signal },
    );
    if (byPackets && buffer.readUInt16BE(0) !== MODE_2_TYPE.call) throw ON_PURPOSE;
    const userData = byPackets ? buffer : await settings.use((am, number) => am.setparam(number, SETPARAM.userData));
    const conversation = world.ledger.offered(this.role.name, userData);
    if (!conversation) return;
    if (byPackets) {
      if (world.phase === 'storm' && world.dice.chance(0.1)) throw ON_PURPOSE;
      const reply = conversation.fastSelect ? `\0${replyTo(conversation)}` : '';
      const mustClear = conversation.fastSelect === 'restricted';
      const packet = mustClear
        ? withMcw(MODE_2_TYPE.clear, String.fromCharCode(0, REPLIED) + reply)
        : withMcw(MODE_2_TYPE.accepted, reply);
      await file.request((am, number, options) => am.write(number, packet, options), { call });
      if (mustClear) throw ON_PURPOSE;
    }
    this.#use(session, conversation, 1, call);
  }

  /** The call may be over already. */
  #checkCallInfo(file: GuardianFile, conversation: Conversation): void {
    const userData = file.callInfo()?.userData;
    if (!userData) return;
    this.#world.count('checks of callinfo');
    if (!userData.subarray(4).equals(conversation.userData.subarray(4))) {
      this.#world.fail(`result: callinfo of ${this.role.name} does not describe call ${conversation.id}`);
    }
  }

  #use({ file, hasCleared }: Session, conversation: Conversation, side: Side, call: number | undefined): void {
    if (file.isClosed) return;
    if (call !== undefined && side === 1) this.#checkCallInfo(file, conversation);
    const party = new Party(this.role.name, conversation, side, this.#world);
    // What is typed at a terminal is a stream of characters, of which the last close may have dropped any part.
    if (call === undefined && this.role.mode === 'ITI') party.discarded('parts');
    party.onInvitation = () => this.live?.party === party && this.clear();
    party.whenPeerPausesInRecord(() => this.live?.party === party && this.#interfere());
    this.#exchanges.push(
      new Exchange(this.#world, party, { ...this.role, file, call, retrier: this.#retrier }, () => this.resume()),
    );
    if (hasCleared) this.#leave();
  }
}
