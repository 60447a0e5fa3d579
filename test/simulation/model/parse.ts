/** The model's own reading of a packet, so that a mistake in the codec cannot hide itself. */

const TYPES = {
  11: 'call',
  15: 'accepted',
  19: 'clear',
  23: 'clearConfirmation',
  27: 'reset',
  31: 'resetConfirmation',
  35: 'interrupt',
  39: 'interruptConfirmation',
  241: 'diagnostic',
  251: 'restart',
  255: 'restartConfirmation',
} as const;

export type Kind = (typeof TYPES)[keyof typeof TYPES] | 'data' | 'rr' | 'rnr' | 'unknown';

/** From the calling end, and from the called. */
export type Pair = readonly [number, number];

export interface Seen {
  kind: Kind;
  channel: number;
  ps: number;
  pr: number;
  /** Of the user data. */
  length: number;
  diagnostic: number;
  packetSize: Pair | undefined;
  window: Pair | undefined;
}

export function parsePacket(bytes: Uint8Array, modulo: number): Seen {
  const [first = 0, second = 0, third = 0, fourth = 0, fifth = 0] = bytes;
  const seen: Seen = {
    kind: 'unknown',
    channel: (first % 16) * 256 + second,
    ps: 0,
    pr: modulo === 8 ? third >> 5 : fourth >> 1,
    length: bytes.length - 3,
    diagnostic: fifth,
    packetSize: undefined,
    window: undefined,
  };
  if (bytes.length < 3 || (first >> 4) % 4 !== (modulo === 8 ? 1 : 2)) return seen;
  const flowType = modulo === 8 ? third % 32 : third;
  if (third % 2 === 0) {
    seen.kind = 'data';
    seen.ps = (third >> 1) % modulo;
    if (modulo === 128) seen.length--;
  } else if (flowType === 1 || flowType === 5) {
    seen.kind = flowType === 1 ? 'rr' : 'rnr';
  } else {
    seen.kind = TYPES[third as keyof typeof TYPES] ?? 'unknown';
    if (seen.kind === 'call' || seen.kind === 'accepted') readSizes(bytes, seen);
  }
  return seen;
}

function readSizes(bytes: Uint8Array, seen: Seen): void {
  const at = (offset: number): number => bytes[offset] ?? 0;
  const start = 4 + Math.ceil(((at(3) >> 4) + (at(3) % 16)) / 2);
  const end = start + 1 + at(start);
  // Code 0 is a marker, after which codes mean something else.
  for (let i = start + 1; i < end && at(i) !== 0; i += at(i) >= 0xc0 ? 2 + at(i + 1) : 2 + (at(i) >> 6)) {
    if (at(i) === 0x42) seen.packetSize = [2 ** at(i + 2), 2 ** at(i + 1)];
    if (at(i) === 0x43) seen.window = [at(i + 2), at(i + 1)];
  }
}
