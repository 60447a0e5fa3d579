/** An application of the direct API. */
import {
  type AcceptOptions,
  type CallOptions,
  type Circuit,
  type IncomingCall,
  type InterfaceOptions,
  Line,
  type X25Error,
} from 'x25am';
import type { Side } from '../model/judge';
import { type Conversation, REPLIED, replyTo } from '../model/ledger';
import { Party } from '../model/party';
import { type Actor, ON_PURPOSE, type World } from '../world';
import { CIRCUIT_ACTIONS, CircuitUser, type User } from './line-circuit';
import { PageTerminal } from './page-terminal';
import { QllcUser } from './qllc';
import { beginCall, bytesOf, type Plan, type Site } from './site';

const ACTIONS = { use: 20, call: 3, stop: 0.3 };
const X29_PROTOCOL_ID_LENGTH = 4;
const ANSWERS = { accept: 12, later: 3, reject: 1, ignore: 0.3, throw: 0.3 };

export function interfaceOptions(world: World, plan: Plan & Pick<Site, 'role'>): InterfaceOptions {
  const { dice, clock } = world;
  const { modulo, packetSize, window, pvcs, svcs: svcChannels, linkModulo, role, k } = plan;
  const t1 = dice.of(300, 1000, 3000);
  const t3 = plan.pollsWhenIdle ? 60_000 : 0;
  const link = { modulo: linkModulo, k, t1, t2: dice.of(0, 0, 100), t3, n2: dice.of(2, 10) };
  const timers = {
    call: dice.of(10_000, 200_000),
    interrupt: dice.of(10_000, 180_000),
    windowStatus: dice.of(0, 0, 0, 60_000),
    windowRotation: dice.of(0, 0, 0, 200_000),
  };
  return { role, modulo, packetSize, window, pvcs, svcChannels, link, timers, clock };
}

export class LineActor implements Actor {
  readonly #world: World;
  readonly #site: Site;
  readonly #line: Line;
  readonly #actions: typeof ACTIONS;
  readonly #circuitActions: typeof CIRCUIT_ACTIONS;
  readonly #users: User[] = [];
  #pvc: Circuit | undefined;
  #callsUnderWay = 0;
  #stoppedAt = 0;

  constructor(world: World, site: Site) {
    const { name, address, transport } = site;
    this.#world = world;
    this.#site = site;
    this.#actions = world.dice.skew(ACTIONS, 'use', 'call');
    this.#circuitActions = world.dice.skew(CIRCUIT_ACTIONS, 'send');
    const options = interfaceOptions(world, site);
    world.note(`${name} is a Line with ${JSON.stringify({ ...options, clock: undefined })}`);
    this.#line = new Line({ ...options, name, address, transport });
    this.#line.on('call', (incoming) => this.#answer(incoming));
    this.#line.on('up', () => {
      if (this.#line.state === 'up') this.#takePvc();
      world.react();
    });
    this.#line.on('down', () => world.react());
    this.#line.on('error', (error) => world.reported(name, error));
  }

  act(): void {
    const { dice } = this.#world;
    const { state } = this.#line;
    if ((state === 'stopped' || state === 'stopping') && dice.chance(0.5)) {
      this.#start();
      return;
    }
    const action = dice.weighted(this.#actions);
    const user = dice.any(dice.chance(0.95) ? this.#live() : this.#users);
    if (action === 'stop') this.#stop();
    else if (action === 'use' && user) user.act(dice.weighted(this.#circuitActions));
    else this.#call(dice.of(0, 0, 0, 3));
  }

  recover(): string | undefined {
    for (const user of this.#users) user.recover();
    if (this.#line.state === 'stopped') this.#start();
    return this.#line.state === 'up' ? undefined : `${this.#site.name} is ${this.#line.state}`;
  }

  probe(): string | undefined {
    return this.#live().filter((user) => !user.probe())[0]?.party.name;
  }

  hangUp(): string | undefined {
    for (const user of this.#live()) user.clear();
    return this.#channelsInUse();
  }

  connect(): string | undefined {
    if (this.#live().some(({ party }) => !party.conversation.isPermanent)) return undefined;
    if (this.#callsUnderWay === 0) this.#call();
    return `${this.#site.name} has no call`;
  }

  stop(): void {
    this.#stop();
    for (const user of this.#users) user.recover();
  }

  leftovers(): string | undefined {
    return this.#line.state === 'stopped' ? this.#channelsInUse() : `${this.#site.name} is ${this.#line.state}`;
  }

  #channelsInUse(): string | undefined {
    const calls = this.#line.stats().circuits - this.#site.pvcs.length;
    return calls === 0 ? undefined : `${this.#site.name} has ${calls} switched channels in use`;
  }

  #live(): User[] {
    return this.#users.filter(({ party }) => party.isLive);
  }

  #start(): void {
    const options = { signal: this.#world.signal(0.03), retry: this.#world.dice.chance(0.3) };
    const wasStopped = this.#line.state === 'stopped';
    this.#world.track(`${this.#site.name} start`, this.#line.start(options));
    // Writes on a PVC wait for the line.
    if (wasStopped && this.#world.dice.chance(0.5)) this.#takePvc();
  }

  #stop(): void {
    const world = this.#world;
    const { name, xot } = this.#site;
    if (world.phase === 'storm') world.count('stops in the storm');
    const wait = world.dice.of(undefined, undefined, undefined, 3000);
    const checks = this.#users.map((user) => user.stops?.());
    const losses = xot?.losses;
    if (this.#line.state !== 'stopping') this.#stoppedAt = world.now();
    const done = (): void => {
      if (xot?.losses === losses) for (const check of checks) check?.();
    };
    world.track(`${name} stop`, this.#line.stop({ drain: world.dice.of(0, 0, 2000), wait }), { done });
  }

  #takePvc(): void {
    const { pvc, pvcs } = this.#site;
    if (!pvc || this.#pvc?.isOpen) return;
    this.#pvc = this.#line.pvc(pvcs[0] ?? 0);
    this.#use(this.#pvc, pvc.conversation, pvc.side);
  }

  #use(circuit: Circuit, conversation: Conversation, side: Side): void {
    const party = new Party(this.#site.name, conversation, side, this.#world);
    const { name } = conversation.protocol;
    if (name === 'QLLC') this.#users.push(new QllcUser(this.#world, circuit, party, side));
    else if (name === 'page mode') this.#users.push(new PageTerminal(this.#world, circuit, party));
    else this.#users.push(new CircuitUser(this.#world, this.#site, circuit, party));
  }

  #sizes(): AcceptOptions {
    const { dice, phase } = this.#world;
    const sizes: AcceptOptions = {};
    if (phase !== 'storm') return sizes;
    const size = (): number => dice.of(16, 64, 128, 256);
    const window = (): number => dice.int(1, dice.of(3, this.#site.modulo - 1));
    if (dice.chance(0.25)) sizes.packetSize = dice.chance(0.5) ? size() : { fromCalled: size(), fromCalling: size() };
    if (dice.chance(0.25)) sizes.window = dice.chance(0.5) ? window() : { fromCalled: window(), fromCalling: window() };
    return sizes;
  }

  /** `retries` is how often it calls again, at once, if the call fails. */
  #call(retries = 0): void {
    const world = this.#world;
    const { conversation, address: called } = beginCall(world, this.#site, 'Line');
    const { userData, fastSelect } = conversation;
    const options: CallOptions = { ...this.#sizes(), userData, fastSelect, signal: world.signal(0.1) };
    if (world.phase === 'storm' && world.dice.chance(0.1)) options.timeout = world.dice.of(1, 50, 3000);
    this.#callsUnderWay++;
    world.track(`${this.#site.name} call ${conversation.id} to ${called}`, this.#line.call(called, options), {
      done: (circuit) => {
        this.#callsUnderWay--;
        world.count('calls');
        world.ledger.answered(this.#site.name, conversation, circuit.userData);
        this.#use(circuit, conversation, 0);
      },
      failed: (error) => {
        this.#callsUnderWay--;
        world.count('calls refused');
        const { diagnostic, userData: reply } = error as X25Error;
        if (diagnostic === REPLIED) world.ledger.answered(this.#site.name, conversation, reply);
        if (retries > 0 && world.phase === 'storm') this.#call(retries - 1);
      },
    });
  }

  #answer(incoming: IncomingCall): void {
    const world = this.#world;
    const { name, address } = this.#site;
    if (this.#line.state === 'stopping' && world.now() > this.#stoppedAt) {
      world.fail(`request: ${name} is offered a call while it is stopping`);
    }
    const isFromPad = incoming.userData.length === X29_PROTOCOL_ID_LENGTH;
    const conversation = isFromPad
      ? world.ledger.offeredById(name, Number(incoming.called.slice(address.length)))
      : world.ledger.offered(name, incoming.userData);
    if (!conversation) return;
    const answer = world.phase === 'storm' ? world.dice.weighted(ANSWERS) : 'accept';
    world.note(`${this.#site.name} is offered call ${conversation.id}: ${answer}`);
    const { fastSelect } = conversation;
    const userData = fastSelect ? bytesOf(replyTo(conversation)) : undefined;
    const accept = (): void => this.#use(incoming.accept({ ...this.#sizes(), userData }), conversation, 1);
    if (fastSelect === 'restricted' || (fastSelect && answer === 'reject')) {
      incoming.reject({ diagnostic: REPLIED, userData });
    } else if (answer === 'accept') accept();
    else if (answer === 'later') world.sometime(2000, accept);
    else if (answer === 'reject') incoming.reject({ diagnostic: world.dice.int(170, 240) });
    else if (answer === 'throw') throw ON_PURPOSE;
    world.react();
  }
}
