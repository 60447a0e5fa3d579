/** TCP on the virtual clock, for XOT: it splits and delays what is written, and stalls, resets and half-closes. */
import { EventEmitter } from 'node:events';
import type { Server, Socket } from 'node:net';
import type { Timer } from 'x25am';
import type { Sockets } from '../../src/node/xot/sockets';
import { type Conditions, systemError, VirtualSocket } from './socket';
import type { Medium, World } from './world';

const FAULTS = { stall: 3, reset: 3, halfClose: 1, refuse: 0.7, ignore: 0.3 };

/** A stall this long may outlast XOT's wait for a Clear Confirmation, after which nobody is left to tell of a loss. */
const LONG_STALL = 5000;

export class Tcp implements Medium {
  readonly #world: World;
  readonly #conditions: Conditions;
  readonly #faults: typeof FAULTS;
  readonly #listeners = new Map<string, (socket: Socket) => void>();
  readonly #sockets: VirtualSocket[] = [];
  readonly #timers: Timer[] = [];
  #newConnections: 'accept' | 'refuse' | 'ignore' = 'accept';

  constructor(world: World) {
    const { dice } = world;
    this.#world = world;
    this.#faults = dice.skew(FAULTS, 'stall');
    this.#conditions = {
      world,
      latency: dice.of(0, 0, 1, 20),
      splitShare: dice.of(0, 0.1, 0.5),
      bufferSize: dice.of(64, 512, 65_536, 65_536),
    };
  }

  /** The sockets of one machine, whose line has this many channels. */
  socketsOf(host: string, channels: number): Sockets {
    const world = this.#world;
    const dialled: { socket: VirtualSocket; upsets: number }[] = [];
    return {
      connect: (options, connected) => {
        const socket = this.#connect(host, options.host ?? '', connected);
        dialled.push({ socket, upsets: world.upsets });
        // A restart frees the channels at once, while their sockets wait for confirmations.
        const open = dialled.filter((each) => each.socket.writable && each.upsets === world.upsets).length;
        if (open > channels) world.fail(`leftovers: ${host} has opened ${open} sockets for ${channels} channels`);
        return socket as unknown as Socket;
      },
      createServer: (_, accept) => this.#server(host, accept),
    };
  }

  /** Whether the kernel of `host` has been given this text as user data. A peer that has cleared wants no more. */
  hasTaken(host: string, text: string): boolean {
    return this.#sockets.some(
      ({ localAddress, stream, far }) =>
        localAddress === host && stream.holds(text, far?.stream.hasCleared ? Infinity : stream.taken),
    );
  }

  /** Resets a connection on which something from `host` has yet to arrive. */
  loseDataOf(host: string): void {
    const socket = this.#sockets.find(({ localAddress, hasUndelivered }) => localAddress === host && hasUndelivered);
    if (socket) this.#strike(socket, 'reset');
  }

  misbehave(): void {
    const world = this.#world;
    const { dice } = world;
    const fault = dice.weighted(this.#faults);
    if (fault === 'refuse' || fault === 'ignore') {
      world.note(`TCP: ${fault}s new connections`);
      this.#newConnections = fault;
      world.after(dice.of(100, 15_000), () => this.heal());
      return;
    }
    const socket = dice.any(this.#sockets.filter(({ far }) => far?.destroyed === false));
    if (socket) this.#strike(socket, fault);
  }

  /** Stalls end by themselves. */
  heal(): void {
    this.#newConnections = 'accept';
  }

  leftovers(): string | undefined {
    for (const timer of this.#timers) timer.stop();
    const [listening] = this.#listeners.keys();
    const open = this.#sockets.find(({ destroyed }) => !destroyed);
    return listening ? `${listening} is listening` : open && `${open.localAddress} has a socket open`;
  }

  #strike(socket: VirtualSocket, fault: 'stall' | 'reset' | 'halfClose'): void {
    const world = this.#world;
    if (!socket.far) return;
    world.note(`TCP from ${socket.localAddress} to ${socket.remoteAddress}: ${fault}`);
    world.count(`TCP ${fault}s`);
    // A network has confirmed the sender's Clear long before, and to XOT a FIN is a confirmation.
    if (world.hasNetwork || fault === 'halfClose') world.upsets++;
    if (fault === 'stall') this.#stall(socket, world.dice.of(30, 1500, 15_000, 70_000));
    else if (fault === 'reset') this.#reset(socket, socket.far);
    else this.#halfClose(socket, socket.far);
  }

  #stall(socket: VirtualSocket, ms: number): void {
    const world = this.#world;
    socket.stalls++;
    if (ms > LONG_STALL) world.after(LONG_STALL, () => world.upsets++);
    world.after(ms, () => {
      if (ms > LONG_STALL) world.upsets++;
      socket.stalls--;
      socket.schedule();
    });
  }

  /** The far end may learn of it much later, as it does from a keep-alive probe. */
  #reset(near: VirtualSocket, far: VirtualSocket): void {
    const world = this.#world;
    near.sever();
    far.sever();
    const delay = world.dice.of(0, 0, 3000, 70_000);
    if (delay > LONG_STALL) world.after(LONG_STALL, () => world.upsets++);
    world.after(0, () => near.takeReset());
    const isUnseen = world.hasNetwork && delay > 0;
    if (isUnseen) world.unseenResets++;
    world.after(delay, () => {
      if (isUnseen) world.unseenResets--;
      if (delay > LONG_STALL) world.upsets++;
      far.takeReset();
    });
  }

  /** As a proxy may do it: a FIN comes early, even in the middle of a packet. */
  #halfClose(near: VirtualSocket, far: VirtualSocket): void {
    near.sever();
    this.#world.after(0, () => {
      this.#world.upsets++;
      far.takeFin();
    });
  }

  #open(local: string, remote: string): VirtualSocket {
    const socket = new VirtualSocket(this.#conditions, local, remote);
    this.#sockets.push(socket);
    this.#timers.push(socket.timer);
    return socket;
  }

  #connect(from: string, to: string, connected: () => void): VirtualSocket {
    const near = this.#open(from, to);
    const timer = this.#world.clock.timer(() => {
      const accept = this.#listeners.get(to);
      if (near.destroyed || this.#newConnections === 'ignore') return;
      if (!accept || this.#newConnections === 'refuse') {
        near.destroy().emit('error', systemError('ECONNREFUSED'));
        return;
      }
      const far = this.#open(to, from);
      [near.far, far.far] = [far, near];
      this.#world.count('TCP connections');
      accept(far as unknown as Socket);
      connected();
    });
    timer.start(this.#conditions.latency);
    this.#timers.push(timer);
    return near;
  }

  #server(host: string, accept: (socket: Socket) => void): Server {
    const server = Object.assign(new EventEmitter(), {
      listening: false,
      address: () => ({ address: host, port: 1998 }),
      listen: (_: unknown, listening: () => void) =>
        process.nextTick(() => {
          server.listening = true;
          this.#listeners.set(host, accept);
          listening();
        }),
      close: () => {
        server.listening = false;
        if (this.#listeners.get(host) === accept) this.#listeners.delete(host);
      },
    });
    return server as unknown as Server;
  }
}
