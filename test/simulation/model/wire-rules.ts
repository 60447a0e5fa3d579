/** Judges all that the two ends of one wire send, before any of it is lost: LAPB's numbering, then X.25's rules. */
import { ChannelEnd, type ChannelSettings } from './channel';
import { type Judge, opposite, type Side } from './judge';
import { parsePacket, type Seen } from './parse';

export interface WireSettings extends ChannelSettings {
  readonly carries: 'frames' | 'packets';
  /** `'XOT'`, or any other. */
  readonly joint: string;
  readonly linkModulo: number;
  /** LAPB's window at each end. */
  readonly k: readonly [number, number];
  /** Which end is the DTE. */
  readonly dte: Side;
  readonly pvcs: readonly number[];
  readonly svcs: readonly [number, number];
}

interface Channel {
  readonly ends: readonly [ChannelEnd, ChannelEnd];
  readonly last: [Request | undefined, Request | undefined];
  isInDoubt: boolean;
}

interface Request {
  readonly packet: Seen;
  readonly time: number;
}

interface Sender {
  /** The packets in its latest I frames, by N(S). */
  readonly frames: Uint8Array[];
  next: number;
  /** The latest N(R) that its peer has sent. */
  acknowledged: number;
}

const newSender = (): Sender => ({ frames: [], next: 0, acknowledged: 0 });

/** No timer of the packet layer repeats a request sooner than this. */
export const SOONEST_REPEAT = 5000;

/** Diagnostics by which one end accuses the other of breaking the protocol. 17 follows a Restart that was sent twice. */
const isAccusation = (code: number): boolean => code === 1 || code === 2 || (code > 17 && code < 48) || code === 83;

export class WireRules {
  readonly #name: string;
  readonly #settings: WireSettings;
  readonly #judge: Judge;
  readonly #count: (what: string) => void;
  readonly #senders: [Sender, Sender] = [newSender(), newSender()];
  readonly #channels = new Map<number, Channel>();
  /** Packets are judged from a finished restart until the link is disturbed. In between, the ends may rightly differ. */
  #restart: 'due' | Side | 'done' = 'due';

  /** Restarts of the near end whose answers it has yet to read. With two, it takes the first answer for the second. */
  #unanswered = { count: 0, time: 0 };
  #isConfused = false;
  #nearEndHasSpoken = false;

  constructor(name: string, settings: WireSettings, judge: Judge) {
    this.#name = name;
    this.#settings = settings;
    this.#judge = judge;
    this.#count = (what) => judge.count(what);
  }

  /** The last restart is over at both ends. */
  get isWorking(): boolean {
    return this.#restart === 'done' && this.#nearEndHasSpoken;
  }

  disturbed(): void {
    this.closed();
    this.#judge.upsets++;
  }

  /** The near end has closed its transport, which is no excuse for what its own `stop()` has lost. */
  closed(): void {
    this.#restart = 'due';
  }

  sent(side: Side, bytes: Uint8Array): void {
    if (this.#settings.carries === 'frames') this.#frame(side, bytes);
    else this.#packet(side, bytes);
  }

  /** The near end has read this packet. Under LAPB none outlives its link, so only a wire of packets need tell. */
  wasRead(bytes: Uint8Array): void {
    const { kind } = parsePacket(bytes, this.#settings.modulo);
    if ((kind === 'restart' || kind === 'restartConfirmation') && this.#unanswered.count > 0) this.#unanswered.count--;
  }

  #frame(side: Side, bytes: Uint8Array): void {
    const { linkModulo, k, dte } = this.#settings;
    const address = bytes[0];
    const control = bytes[1] ?? 0;
    if (control % 4 === 3) {
      const isUa = (control | 0x10) === 0x73;
      this.#senders[side] = { ...newSender(), acknowledged: this.#senders[side].acknowledged };
      this.#senders[opposite(side)].acknowledged = 0;
      // A UA on a working line answers a SABM that was long on its way.
      if (!isUa || this.#restart === 'done') this.disturbed();
      return;
    }
    const peer = this.#senders[opposite(side)];
    peer.acknowledged = linkModulo === 8 ? control >> 5 : (bytes[2] ?? 0) >> 1;
    if (control % 2 === 1) {
      if (control % 16 === 9) this.#count('REJ frames');
      return;
    }
    const sender = this.#senders[side];
    const ns = (control >> 1) % linkModulo;
    const packet = bytes.subarray(linkModulo === 8 ? 2 : 3);
    if (address !== (side === dte ? 1 : 3)) this.#fail(side, `an I frame with the address ${address}`);
    if (ns !== sender.next) {
      const first = sender.frames[ns];
      if (!first || Buffer.compare(first, packet) !== 0) this.#fail(side, `I frame ${ns}, neither new nor a repeat`);
      this.#count('frames sent again');
      return;
    }
    if (this.#restart === 'done' && (ns - sender.acknowledged + linkModulo) % linkModulo >= k[side]) {
      this.#fail(side, `I frame ${ns}, outside the window of ${k[side]}`);
    }
    sender.frames[ns] = packet;
    sender.next = (ns + 1) % linkModulo;
    this.#packet(side, packet);
  }

  #packet(side: Side, bytes: Uint8Array): void {
    const packet = parsePacket(bytes, this.#settings.modulo);
    const { kind } = packet;
    // Data is dropped until the confirmation, which a slow wire may hold up.
    if (/^(reset|restart)/.test(kind)) this.#judge.upsets++;
    if (kind === 'unknown') this.#fail(side, `a packet that X.25 does not have: ${Buffer.from(bytes).toString('hex')}`);
    else if (kind === 'restart' || kind === 'restartConfirmation') this.#restarting(side, kind);
    else if (kind === 'diagnostic') this.#count('Diagnostic packets');
    else if (this.#restart === 'done') this.#onChannel(side, packet);
    else {
      // It has taken an answer to an earlier Restart for the answer to this one.
      if (this.#restart === side) this.disturbed();
      this.#count('packets not judged');
    }
  }

  #restarting(side: Side, kind: Seen['kind']): void {
    if (side === 0 && kind === 'restart' && this.#settings.carries === 'packets') {
      const time = this.#judge.now();
      const earlier = time - this.#unanswered.time < SOONEST_REPEAT ? this.#unanswered.count : 0;
      this.#unanswered = { count: earlier + 1, time };
      this.#isConfused = earlier > 0;
      this.#judge.excusesAccusations ||= this.#isConfused;
    }
    this.#restart = this.#restart === opposite(side) && !this.#isConfused ? 'done' : side;
    this.#channels.clear();
    this.#nearEndHasSpoken = false;
  }

  #onChannel(side: Side, packet: Seen): void {
    const { kind, diagnostic } = packet;
    this.#nearEndHasSpoken ||= side === 0;
    const channel = this.#channels.get(packet.channel) ?? this.#addChannel(side, packet.channel);
    if (kind === 'clear' || kind === 'reset') this.#noteRequest(channel, side, packet);
    else channel.last[side] = undefined;
    if (channel.isInDoubt || (this.#settings.joint === 'XOT' && this.#judge.hasXotRepeatedAReset)) {
      this.#count('packets not judged');
      return;
    }
    const accuses =
      (kind === 'clear' || kind === 'reset') && isAccusation(diagnostic) && !this.#judge.excusesAccusations;
    const objection = accuses ? `diagnostic ${diagnostic} blames a sound peer` : channel.ends[side].send(packet);
    if (objection) this.#fail(side, `'${kind}' on channel ${packet.channel}: ${objection}`);
    channel.ends[opposite(side)].unread.push(packet);
    this.#count('packets judged');
  }

  /** A repeated request may or may not draw a second answer, so the channel's state is unknown until the next restart. */
  #noteRequest(channel: Channel, side: Side, packet: Seen): void {
    const last = channel.last[side];
    const time = this.#judge.now();
    channel.last[side] = { packet, time };
    if (last?.packet.kind !== packet.kind || last.packet.diagnostic !== packet.diagnostic) return;
    if (time - last.time < SOONEST_REPEAT) return;
    channel.isInDoubt = true;
    this.#judge.excusesAccusations = true;
  }

  #addChannel(side: Side, number: number): Channel {
    const { pvcs, svcs, dte } = this.#settings;
    const isPermanent = pvcs.includes(number);
    if (!isPermanent && (number < svcs[0] || number > svcs[1])) this.#fail(side, `on the unassigned channel ${number}`);
    const end = (at: Side): ChannelEnd => new ChannelEnd(this.#settings, at === dte, isPermanent, this.#count);
    const channel: Channel = { ends: [end(0), end(1)], last: [undefined, undefined], isInDoubt: false };
    this.#channels.set(number, channel);
    return channel;
  }

  #fail(side: Side, what: string): void {
    this.#judge.fail(`wire: ${side === 0 ? this.#name : `the peer of ${this.#name}`} sent ${what}`);
  }
}
