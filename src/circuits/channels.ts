/** Which logical channels a line has, and which one a new call takes (X.25 annex A). */
import type { ChannelRange, LineSettings } from '../transport/contract';

export type ChannelUse = 'twoWay' | 'incoming' | 'outgoing';

const isIn = (range: ChannelRange | undefined, channel: number): boolean =>
  range !== undefined && channel >= range[0] && channel <= range[1];

/** The channel that a packet's first two octets name. */
export const channelOf = (packet: Uint8Array): number => (((packet[0] ?? 0) & 0x0f) << 8) | (packet[1] ?? 0);

/** What a switched channel is for, or undefined if the line has no such channel. */
export function channelUse(settings: LineSettings, channel: number): ChannelUse | undefined {
  if (isIn(settings.svcChannels, channel)) return 'twoWay';
  if (isIn(settings.incomingChannels, channel)) return 'incoming';
  return isIn(settings.outgoingChannels, channel) ? 'outgoing' : undefined;
}

/** A DTE takes the highest free channel and a DCE the lowest, so that their calls seldom collide. */
export class ChannelPicker {
  readonly #ranges: ChannelRange[];
  readonly #step: 1 | -1;
  /** No channel before this one is free, which spares a line with thousands of calls a search for each. */
  #searchFrom: number;

  constructor({ role, svcChannels, outgoingChannels }: LineSettings) {
    const step = role === 'dte' ? -1 : 1;
    this.#step = step;
    this.#ranges = [svcChannels, outgoingChannels]
      .filter((range) => range !== undefined)
      .sort((a, b) => (a[0] - b[0]) * step);
    this.#searchFrom = step === 1 ? 0 : 4095;
  }

  pick(inUse: ReadonlyMap<number, unknown>): number | undefined {
    for (const [low, high] of this.#ranges) {
      let channel = this.#step === 1 ? Math.max(low, this.#searchFrom) : Math.min(high, this.#searchFrom);
      for (; channel >= low && channel <= high; channel += this.#step) {
        this.#searchFrom = channel;
        if (!inUse.has(channel)) return channel;
      }
    }
    return undefined;
  }

  freed(channel: number): void {
    this.#searchFrom = this.#step === 1 ? Math.min(this.#searchFrom, channel) : Math.max(this.#searchFrom, channel);
  }
}

/** The same line, as the other end of it must be set up. */
export function mirror(settings: LineSettings): LineSettings {
  return {
    ...settings,
    role: settings.role === 'dte' ? 'dce' : 'dte',
    incomingChannels: settings.outgoingChannels,
    outgoingChannels: settings.incomingChannels,
  };
}
