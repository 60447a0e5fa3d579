/** A person at X3PAD, who calls `Line`s, types lines, and reads theirs on the screen. */
import { X3PAD, type X25AM } from 'x25am';
import type { Conversation } from '../model/ledger';
import { Party } from '../model/party';
import type { World } from '../world';
import { PORT, type Program, type Site } from './site';

const ACTIONS = { type: 10, lookAway: 1, pressBreak: 1, clear: 0.7, exit: 0.4 };
const ESCAPE = '\x10';

/** What matters on the screen: a whole line of the host's, or a report of X3PAD's own. */
const NEWS = /(\d+\.\d+\.\d+:[a-z]*);|CALL (ESTABLISHED|CLEARED|RESET)|NOT SENT/g;

export class PadUser implements Program {
  readonly #world: World;
  readonly #site: Site;
  readonly #am: X25AM;
  readonly #name: `${string}.#${string}`;
  #pad: X3PAD | undefined;
  #screen = '';
  /** What CALL has been typed for, until the screen shows how it went. */
  #calling: Conversation | undefined;
  #party: Party | undefined;
  /** Set while the person looks away, which holds up the output. */
  #lookBack: (() => void) | undefined;
  #looksAway = false;

  constructor(world: World, site: Site, am: X25AM, line: `$${string}`) {
    this.#world = world;
    this.#site = site;
    this.#am = am;
    this.#name = `${line}.#PAD`;
    am.addSubdevice(this.#name, { protocol: 'PTP', port: PORT.x3pad });
  }

  act(): void {
    const world = this.#world;
    const action = world.dice.weighted(ACTIONS);
    if (!this.#pad) this.#run();
    else if (action === 'exit') this.stop();
    else if (action === 'lookAway' || this.#looksAway) this.#look(!this.#looksAway);
    else if (!this.#party?.isLive) this.#call();
    else if (action === 'type') this.#typeLine(this.#party);
    else if (action === 'clear') this.hangUp();
    else if (this.#pad.connected && !this.#party.hasHungUp) {
      world.note(`${this.#party.name} BREAK`);
      this.#party.breaks();
      this.#pad.pressBreak();
    }
  }

  recover(): void {
    this.#look(false);
    if (!this.#pad && this.#world.phase !== 'over') this.#run();
  }

  probe(): string | undefined {
    const party = this.#party;
    return party?.isLive && !party.probe(() => this.#typeLine(party)) ? party.name : undefined;
  }

  hangUp(): string | undefined {
    const party = this.#party;
    if (party?.isLive && !party.hasHungUp) {
      party.hangsUp();
      this.#type(`${ESCAPE}clear\r`);
    }
    return this.#am.status(this.#name).channel ? `${this.#name} has a call` : undefined;
  }

  stop(): void {
    this.#world.note(`${this.#name} exits`);
    this.#party?.hangsUp();
    this.#party?.withdraws();
    this.#pad?.stop();
    this.#look(false);
  }

  #run(): void {
    const world = this.#world;
    const pad = new X3PAD(this.#watchedAm(), this.#name);
    const over = (): void => {
      this.#party?.withdraws();
      if (this.#party) this.#party.isLive = false;
      this.#pad = this.#calling = undefined;
      this.#screen = '';
    };
    this.#pad = pad;
    const running = pad.run({ output: (bytes) => this.#show(pad, bytes.toString('latin1')) });
    world.track(`${this.#name} X3PAD`, running, { mayWait: true, done: over, failed: over });
    // BREAK then resets the call, or only interrupts it.
    this.#type(`set echo off, x3 7:${world.dice.of(1, 2)}\r`);
    if (world.phase === 'storm') this.#call();
  }

  /** Counts X3PAD's requests. After a violation they never end, or a loop that spins would hang the simulator. */
  #watchedAm(): X25AM {
    const world = this.#world;
    return new Proxy(this.#am, {
      get: (am, key: keyof X25AM) => {
        const member: unknown = am[key];
        if (typeof member !== 'function') return member;
        return (...args: unknown[]): unknown => {
          if (key !== 'read' && key !== 'write' && key !== 'control') return member.apply(am, args);
          world.countRequest(`${key} of X3PAD`);
          return world.violation ? new Promise(() => {}) : member.apply(am, args);
        };
      },
    });
  }

  /** X3PAD's user data is always the same, so the called address names the conversation. */
  #call(): void {
    const world = this.#world;
    const host = world.dice.any(this.#site.peers.filter(({ kind }) => kind === 'line'));
    if (this.#calling || !host) return;
    this.#calling = world.ledger.begin({ name: 'X3PAD', host: 1 });
    this.#type(`\rcall ${host.address}${this.#calling.id}\r`);
  }

  #typeLine(party: Party): void {
    if (!this.#pad?.connected || party.hasHungUp) return;
    const record = party.compose(this.#world.dice.int(8, 14), false);
    record.fate = 'sent';
    this.#type(record.sent);
  }

  #type(text: string): void {
    if (this.#pad) this.#world.track(`${this.#name} types ${text}`, this.#pad.type(text));
  }

  #look(away: boolean): void {
    this.#looksAway = away;
    if (away) return;
    this.#lookBack?.();
    this.#lookBack = undefined;
  }

  #show(pad: X3PAD, text: string): Promise<void> | undefined {
    if (pad !== this.#pad) return undefined;
    this.#world.note(`${this.#name} shows ${text.slice(0, 60)}`);
    const screen = this.#screen + text;
    let read = 0;
    for (const { 0: news, 1: line, index } of screen.matchAll(NEWS)) {
      read = index + news.length;
      this.#see(news, line);
    }
    this.#screen = screen.slice(read);
    if (!this.#looksAway) return undefined;
    return new Promise((resolve) => {
      this.#lookBack = resolve;
    });
  }

  #see(news: string, line: string | undefined): void {
    const party = this.#party;
    if (line) {
      this.#world.count('lines shown by X3PAD');
      // The prompt and the CLEAR command may fall in the middle of a line.
      if (party?.hasHungUp === false) party.received(line, undefined, false);
    } else if (news === 'CALL ESTABLISHED' && this.#calling) {
      this.#party = new Party(this.#name, this.#calling, 0, this.#world);
      this.#calling = undefined;
    } else if (news === 'CALL CLEARED') {
      if (party) party.isLive = false;
      this.#calling = undefined;
    } else {
      party?.withdraws();
      if (news === 'CALL RESET') party?.wasReset();
    }
  }
}
