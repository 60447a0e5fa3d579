/** Reads the signs that the two ends of a line are set up differently, and says which option to check. */
import { X25Error } from '../base/errors';
import { channelOf } from '../circuits/channels';
import type { VirtualCircuit } from '../circuits/circuit';
import type { Disruption } from '../circuits/disruption';
import type { PacketLayer } from '../circuits/packet-layer';
import { CLEAR_CAUSE, DIAGNOSTIC, RESET_CAUSE, RESTART_CAUSE } from '../codec/diagnostics';
import { peekPacketType } from '../codec/packet-decode';
import type { Packet } from '../codec/packet-types';
import type { LinkSetting } from '../lapb/link';

/** By `Line`'s names. */
export type Setting = LinkSetting | 'carries' | 'modulo' | 'svcChannels' | 'pvcs' | 'window' | 'packetSize';

/** How long a warning about one setting keeps the next from being given, in milliseconds. */
const QUIET = 60_000;

/** What a Reset or Clear, from either end, says about the settings. */
const BY_DIAGNOSTIC: Record<Disruption['kind'], Record<number, readonly [Setting, string]>> = {
  reset: {
    [DIAGNOSTIC.invalidPs]: ['window', 'a packet was outside the window'],
    [DIAGNOSTIC.tooLong]: ['packetSize', 'a packet was too long'],
  },
  clear: { [DIAGNOSTIC.oneWayChannel]: ['svcChannels', 'a Call went against a one-way range'] },
};

/** A packet's format identifier is never 0, as the top of a LAPB address is. */
const isFrame = (bytes: Uint8Array): boolean => bytes.length === 2 && (bytes[0] === 1 || bytes[0] === 3);
const isRestart = (bytes: Uint8Array): boolean => channelOf(bytes) === 0 && peekPacketType(bytes) === 'restart';

/** `fatal` says why the Restart that we have sent will never be answered, if it will not. */
type OnWarning = (warning: X25Error, fatal: string | undefined) => void;

export class MismatchWatch {
  /** What to check, by the latest warning. */
  advice: string | undefined;
  readonly #name: string;
  readonly #optionNames: Partial<Record<Setting, string>>;
  readonly #manager: PacketLayer;
  readonly #onWarning: OnWarning;
  readonly #warnedAt = new Map<Setting, number>();

  constructor(name: string, optionNames: Partial<Record<Setting, string>>, manager: PacketLayer, onWarning: OnWarning) {
    this.#name = name;
    this.#optionNames = optionNames;
    this.#manager = manager;
    this.#onWarning = onWarning;
  }

  /** A new start is warned of everything afresh. */
  forget(): void {
    this.advice = undefined;
    this.#warnedAt.clear();
  }

  warn(setting: Setting, evidence: string, isFatal = false): void {
    const now = this.#manager.settings.clock.now();
    if (now - (this.#warnedAt.get(setting) ?? -Infinity) < QUIET) return;
    this.#warnedAt.set(setting, now);
    const option = this.#optionNames[setting] ?? setting;
    this.advice = `check that ${option} ${setting === 'role' ? 'differs between the two' : 'agrees at both'} ends`;
    const warning = new X25Error('X25_INVALID_ARGUMENT', `${this.#name}: ${evidence}; ${this.advice}`);
    this.#onWarning(warning, isFatal ? evidence : undefined);
  }

  /** A message that came while LAPB had no link. */
  frame(bytes: Uint8Array): void {
    if (isRestart(bytes) && (bytes[0] ?? 0) >= 0x10) this.warn('carries', 'the peer sends packets, not LAPB frames');
  }

  /** A packet that was refused with this diagnostic, before its contents were looked at. */
  stray(diagnostic: number, bytes: Uint8Array): void {
    const { settings, state, calls } = this.#manager;
    const type = peekPacketType(bytes);
    const where = `on channel ${channelOf(bytes)}`;
    const [low = 0, high = 0] = settings.svcChannels ?? [];
    if (diagnostic === DIAGNOSTIC.invalidGfi) {
      const isOtherModulo = ((bytes[0] ?? 0) & 0x30) === (settings.modulo === 8 ? 0x20 : 0x10);
      const isFatal = state === 'restartSent' && (isFrame(bytes) || isRestart(bytes) || type === 'diagnostic');
      if (isFrame(bytes)) this.warn('carries', 'the peer sends LAPB frames, not packets', isFatal);
      else if (isOtherModulo) this.warn('modulo', `the peer's packets are not modulo ${settings.modulo}`, isFatal);
    } else if (diagnostic === DIAGNOSTIC.unassignedChannel) {
      this.warn(type === 'call' ? 'svcChannels' : 'pvcs', `a packet came ${where}, which this end does not have`);
    } else if (diagnostic === DIAGNOSTIC.callCollision) {
      // The roles take channels from opposite ends of the range, so their calls meet only on a full line.
      if (calls === 1 && low < high) this.warn('role', `both ends called ${where}, with others free`);
    } else if (diagnostic === DIAGNOSTIC.invalidOnPvc) {
      this.warn('pvcs', `the peer has no PVC ${where}`);
    } else if (diagnostic === DIAGNOSTIC.invalidInP1 ? type === 'data' : type === 'reset') {
      this.warn('pvcs', `the peer seems to have a PVC ${where}`);
    }
  }

  interfacePacket(packet: Packet): void {
    const { settings, circuits, state } = this.#manager;
    if (packet.type === 'diagnostic' && packet.diagnostic === DIAGNOSTIC.unassignedChannel && packet.explanation) {
      const channel = channelOf(packet.explanation);
      this.warn(circuits.get(channel)?.isPermanent ? 'pvcs' : 'svcChannels', `the peer has no channel ${channel}`);
    } else if (packet.type === 'restart' && packet.cause === RESTART_CAUSE.networkOperational) {
      if (settings.role === 'dce' && state === 'restartSent') this.warn('role', 'the peer restarts as a DCE too');
    }
  }

  disrupted({ channel }: VirtualCircuit, { kind, by, cause, diagnostic }: Disruption): void {
    const sign = BY_DIAGNOSTIC[kind][diagnostic];
    // A remote procedure error is about the line at the far side of a network.
    const remoteError = kind === 'clear' ? CLEAR_CAUSE.remoteProcedureError : RESET_CAUSE.remoteProcedureError;
    const isAboutThisLine = by === 'fault' || (by === 'peer' && cause !== remoteError);
    if (sign && isAboutThisLine) this.warn(sign[0], `on channel ${channel}, ${sign[1]}`);
  }
}
