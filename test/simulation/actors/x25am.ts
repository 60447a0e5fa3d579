/** An `X25AM` with one line, and an application on each of its subdevices. */
import { X25AM } from 'x25am';
import type { Actor, World } from '../world';
import type { ModeName } from './modes';
import { PageHost } from './page-host';
import { PORT, type Program, type Site } from './site';
import { type Role, SubdeviceUser } from './subdevice';
import { PadUser } from './x3pad';

export class X25amActor implements Actor {
  readonly #world: World;
  readonly #site: Site;
  readonly #am: X25AM;
  readonly #line: `$${string}`;
  /** The first is a PTP subdevice that asks for nothing that another line could refuse. */
  readonly #users: SubdeviceUser[] = [];
  readonly #programs: Program[] = [];
  readonly #stopShare: number;
  #isStarting = false;
  #outages = 0;

  constructor(world: World, site: Site) {
    const { dice, clock } = world;
    this.#world = world;
    this.#site = site;
    this.#line = `$${site.name}`;
    this.#stopShare = dice.of(0, 0.015, 0.04);
    this.#am = new X25AM({ clock });
    this.#am.on('error', (error) => world.reported(site.name, error));
    this.#am.on('event', ({ subdevice }) => subdevice && world.upsets++);
    this.#am.on('down', () => {
      this.#outages++;
      world.react();
    });
    this.#am.on('up', () => {
      this.#resume();
      world.react();
    });
    this.#addLine();
    for (let left = dice.of(1, 2, 2, 3); left > 0; left--) this.#addSubdevice(dice.of(0, 1, 2, 2, 3));
    if (site.hasIti) this.#addSubdevice('ITI');
    if (site.hasPageMode) this.#programs.push(new PageHost(world, this.#am, this.#line));
    if (site.peers.some(({ kind }) => kind === 'line') && dice.chance(0.25)) {
      this.#programs.push(new PadUser(world, site, this.#am, this.#line));
    }
    const { pvc } = site;
    if (pvc)
      this.#addSubdevice(pvc.conversation.protocol.name === 'ITI' && pvc.side === 0 ? 'ITI' : dice.of(0, 1, 2, 3), pvc);
  }

  act(): void {
    const { dice } = this.#world;
    if (this.#am.status(this.#line).state === 'STOPPED' && dice.chance(0.5)) this.#start();
    else if (dice.chance(this.#stopShare)) this.#stop();
    else if (this.#programs.length > 0 && dice.chance(0.6)) dice.any(this.#programs)?.act();
    else dice.any(dice.chance(0.7) ? this.#preferred() : this.#users)?.act();
  }

  recover(): string | undefined {
    const { state, linkState } = this.#am.status(this.#line);
    if (state === 'STOPPED' && !this.#isStarting) this.#start();
    for (const user of [...this.#users, ...this.#programs]) user.recover();
    return linkState === 3 ? undefined : `${this.#site.name} is in link state ${linkState}`;
  }

  probe(): string | undefined {
    const stuck = this.#programs.map((program) => program.probe()).find(Boolean);
    return this.#users.filter(({ live }) => live?.probe() === false)[0]?.live?.party.name ?? stuck;
  }

  hangUp(): string | undefined {
    const switched = this.#users.filter(({ role }) => !role.pvc);
    for (const user of switched) if (user.live) user.clear();
    const program = this.#programs.map((each) => each.hangUp()).find(Boolean);
    const busy = switched.map(({ role }) => this.#am.status(role.name)).find(({ channel }) => channel);
    const [outOfOrder] = this.#am.status(this.#line).outOfOrder;
    if (outOfOrder !== undefined) return `channel ${outOfOrder} of ${this.#site.name} is out of order`;
    return busy ? `${busy.name} is ${busy.callState}` : program;
  }

  connect(): string | undefined {
    const [user] = this.#users;
    if (user?.live) return undefined;
    user?.call();
    return `${this.#site.name} has no call`;
  }

  stop(): void {
    const closesFirst = this.#world.dice.chance(0.3);
    if (closesFirst) for (const user of this.#users) user.close();
    this.#stop();
    for (const program of this.#programs) program.stop();
    for (const user of this.#users) user.recover();
  }

  leftovers(): string | undefined {
    const { state } = this.#am.status(this.#line);
    return state === 'STOPPED' ? undefined : `${this.#site.name} is ${state}`;
  }

  #preferred(): SubdeviceUser[] {
    const live = this.#users.filter((user) => user.live);
    return live.length > 0 ? live : this.#users;
  }

  #addLine(): void {
    const { dice } = this.#world;
    const { name, address, transport, role, modulo, packetSize, window, pvcs, svcs, k, pollsWhenIdle } = this.#site;
    const attributes = {
      srcaddr: address,
      framemode: role === 'dte' ? 'DTE' : 'DCE',
      l3mod: modulo,
      packetsize: packetSize as 128,
      l3window: window,
      l3immediaterr: dice.chance(0.3),
      l2window: k,
      l2disc: dice.chance(0.3),
      t1timeout: dice.of(30, 100, 300),
      idletimeout: pollsWhenIdle ? 6000 : 0,
      extformat: dice.chance(0.6),
      retries: dice.of(2, 10),
      svcrange: [...svcs] as [number, number],
      ...(pvcs.length > 0 && { pvcrange: [1, 1] as [number, number] }),
    } as const;
    this.#world.note(`${name} is an X25AM with ${JSON.stringify(attributes)}`);
    this.#am.addLine(this.#line, { ...attributes, transport });
  }

  #addSubdevice(mode: ModeName, pvc?: Site['pvc']): void {
    const world = this.#world;
    const { packetSize } = this.#site;
    const name = `${this.#line}.#S${this.#users.length}` as const;
    const negotiate: ('L3WINDOW' | 'PKTSIZE')[] = world.dice.chance(0.3) ? ['L3WINDOW'] : [];
    if (this.#users.length > 0 && world.dice.chance(0.3)) negotiate.push('PKTSIZE');
    const protocol = mode === 'ITI' ? 'ITI' : 'PTP';
    const port = mode === 'ITI' ? PORT.iti : 0;
    world.note(`${name} is in mode ${mode}, ${pvc ? 'on the PVC' : `negotiating ${negotiate.join() || 'nothing'}`}`);
    this.#am.addSubdevice(name, pvc ? { protocol, pvc: 1 } : { protocol, port, negotiate });
    // A call may lower the packet size to 64 where it is negotiated, and an answer to 128 anywhere.
    const packetSizes = [packetSize, Math.min(packetSize, negotiate.includes('PKTSIZE') ? 64 : 128)] as const;
    const role: Role = {
      name,
      mode,
      pvc,
      packetSizes,
      isResetting: () => this.#am.status(name).callState === 'resetting',
      isLineUp: () => this.#am.status(this.#line).linkState === 3,
      disruptions: () => this.#disruptions(),
      scf: (command) => this.#am.scf(command),
    };
    this.#users.push(new SubdeviceUser(world, this.#site, this.#am.process(), role));
  }

  #disruptions(): number {
    const { sent, received } = this.#am.stats(this.#line).packets;
    return this.#outages + sent.reset + sent.restart + received.reset + received.restart;
  }

  #resume(): void {
    for (const user of this.#users) user.resume();
  }

  #start(): void {
    const over = (): void => {
      this.#isStarting = false;
    };
    this.#isStarting = true;
    const starting = this.#am.start({ signal: this.#world.signal(0.03) });
    this.#world.track(`${this.#site.name} start`, starting, { done: over, failed: over });
    this.#resume();
  }

  #stop(): void {
    const world = this.#world;
    if (world.phase === 'storm') world.count('stops in the storm');
    if (world.phase === 'storm' && world.dice.chance(0.3)) {
      world.count('SCF ABORT LINE');
      world.track(`ABORT LINE ${this.#line}`, this.#am.scf(`ABORT LINE ${this.#line}`));
      return;
    }
    for (const user of this.#users) user.stops();
    world.track(`${this.#site.name} stop`, this.#am.stop({ drain: world.dice.of(0, 0, 2000) }));
  }
}
