/** Draws the lines of one run, their settings, and what joins them. */
import { memoryPair, Network, type Transport } from 'x25am';
import { interfaceOptions, LineActor } from './actors/line';
import type { Agreement, Site } from './actors/site';
import { X25amActor } from './actors/x25am';
import { Wire } from './wire';
import type { Actor, World } from './world';

export interface Topology {
  readonly wires: readonly Wire[];
  /** Brings back any port of the network that failed to start. */
  recover(): void;
  stop(): void;
}

const ACTORS = { line: LineActor, x25am: X25amActor } satisfies Record<string, new (world: World, site: Site) => Actor>;

type Kind = keyof typeof ACTORS;

interface Plan extends Agreement {
  readonly kind: Kind;
  readonly name: string;
  readonly address: string;
  readonly k: number;
  readonly hasIti: boolean;
}

function drawAgreement({ dice }: World, hasPvc: boolean, kinds: readonly Kind[]): Agreement {
  const modulo = dice.of(8, 8, 128);
  const firstSvc = dice.of(2, 2, 255);
  return {
    carries: dice.of('frames', 'packets'),
    modulo,
    linkModulo: kinds.includes('x25am') ? 8 : dice.of(8, 8, 128),
    packetSize: dice.of(16, 32, 128, 128, 256),
    window: dice.of(1, 2, 2, 3, modulo === 8 ? 7 : 15),
    pvcs: hasPvc ? [1] : [],
    // Few channels, so that calls collide and a channel is soon used again.
    svcs: [firstSvc, firstSvc + dice.of(0, 1, 3)],
  };
}

function drawPlan({ dice }: World, index: number, kind: Kind, agreement: Agreement): Plan {
  const name = 'ABC'.charAt(index);
  const k = dice.of(1, 2, 7, agreement.linkModulo - 1);
  return {
    ...agreement,
    kind,
    name,
    address: `31${index + 1}0`,
    k,
    hasIti: kind === 'x25am' && dice.chance(0.5),
  };
}

export function build(world: World): Topology {
  const { dice } = world;
  const isDirect = dice.chance(0.35);
  const hasPvc = dice.chance(0.4);
  const kinds = Array.from({ length: isDirect ? 2 : dice.of(2, 2, 3) }, () => dice.of('line', 'x25am'));
  const shared = isDirect ? drawAgreement(world, hasPvc, kinds) : undefined;
  const plans = kinds.map((kind, index) =>
    drawPlan(world, index, kind, shared ?? drawAgreement(world, hasPvc && index < 2, [kind])),
  );
  const conversation = hasPvc
    ? world.ledger.begin(true, plans[0]?.hasIti && dice.chance(0.5) ? 0 : undefined)
    : undefined;
  const place = (plan: Plan, role: Site['role'], transport: Transport): void => {
    const index = plans.indexOf(plan);
    const peers = plans.filter((other) => other !== plan);
    const pvc = conversation && index < 2 ? ({ conversation, side: index === 0 ? 0 : 1 } as const) : undefined;
    world.actors.push(new ACTORS[plan.kind](world, { ...plan, role, transport, peers, pvc }));
  };
  world.count(isDirect ? 'runs back to back' : 'runs through a network');
  return isDirect ? backToBack(world, plans as [Plan, Plan], place) : throughNetwork(world, plans, place);
}

type Place = (plan: Plan, role: Site['role'], transport: Transport) => void;

function backToBack(world: World, [a, b]: [Plan, Plan], place: Place): Topology {
  const [near, far] = memoryPair({ carries: a.carries });
  const dte = world.dice.of(0, 1);
  const wire = new Wire(world, a.name, near, { ...a, k: [a.k, b.k], dte });
  world.note(`A and B are back to back, on ${a.carries}`);
  place(a, dte === 0 ? 'dte' : 'dce', wire.transport);
  place(b, dte === 0 ? 'dce' : 'dte', far);
  return { wires: [wire], recover: () => {}, stop: () => {} };
}

function throughNetwork(world: World, plans: Plan[], place: Place): Topology {
  const { dice, clock } = world;
  const network = new Network({ clock });
  const gateways: (() => void)[] = [];
  const wires = plans.map((plan) => {
    const { name, address, carries } = plan;
    const role = dice.of('dte', 'dte', 'dte', 'dce');
    const isGateway = dice.chance(0.2);
    const [near, far] = isGateway ? memoryPair({ carries }) : [network.attach(address, { carries })];
    const farK = isGateway ? dice.of(1, 7) : plan.linkModulo - 1;
    const wire = new Wire(world, name, near, { ...plan, k: [plan.k, farK], dte: role === 'dte' ? 0 : 1 });
    world.note(`${name} is ${isGateway ? 'connected' : 'attached'} to the network, on ${carries}`);
    if (far) {
      const options = { ...interfaceOptions(world, plan, role === 'dte' ? 'dce' : 'dte', farK), prefix: address };
      gateways.push(keepConnected(world, `the port of ${name} connect`, () => network.connect(far, options)));
    }
    place(plan, role, wire.transport);
    return wire;
  });
  const [a, b] = plans;
  if (a?.pvcs.length && b) network.pvc({ address: a.address, channel: 1 }, { address: b.address, channel: 1 });
  return {
    wires,
    recover: () => {
      for (const connect of gateways) connect();
    },
    stop: () => world.track('network stop', network.stop()),
  };
}

function keepConnected(world: World, label: string, connect: () => Promise<void>): () => void {
  let isConnected = false;
  const failed = (): void => {
    isConnected = false;
  };
  return () => {
    if (isConnected) return;
    isConnected = true;
    world.track(label, connect(), { failed });
  };
}
