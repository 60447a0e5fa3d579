/** The 22 parameters of X.3: their numbers, the values each may take, and the standard profiles. */
import { SEVEN_BITS } from './parity';

export const X3 = {
  recall: 1,
  echo: 2,
  forwarding: 3,
  idleTimer: 4,
  deviceControl: 5,
  serviceSignals: 6,
  onBreak: 7,
  discardOutput: 8,
  crPadding: 9,
  lineFolding: 10,
  speed: 11,
  flowControl: 12,
  lfInsertion: 13,
  lfPadding: 14,
  editing: 15,
  characterDelete: 16,
  lineDelete: 17,
  lineDisplay: 18,
  editingSignals: 19,
  echoMask: 20,
  parity: 21,
  pageWait: 22,
} as const;

export const SIGNALS = { reports: 0x01, prompt: 0x04 } as const;
export const ON_BREAK = { interrupt: 0x01, reset: 0x02, indicate: 0x04, escape: 0x08, discard: 0x10 } as const;
export const LF_AFTER_CR = { toTerminal: 0x01, toHost: 0x02, inEcho: 0x04 } as const;
export const EDITING_STYLE = { none: 0, printer: 1, display: 2 } as const;
export const PARITY = { check: 0x01, generate: 0x02 } as const;
export const MASK_EDITING_CHARACTERS = 0x40;

/** Bits per second, by the value of parameter 11. */
export const SPEEDS: readonly string[] =
  /* @__PURE__ */ '110 134.5 300 1200 600 75 150 1800 200 100 50 75/1200 2400 4800 9600 19200 48000 56000 64000'.split(
    ' ',
  );

/** Values by parameter number. */
export type PadParameters = Readonly<Record<number, number>>;

interface Definition {
  /** The highest value that is simply a number, or a sum of bits. */
  readonly upTo: number;
  /** Valid values above `upTo`. */
  readonly also?: readonly number[];
  /** Whether the code of a graphic character, 32 to 126, is valid too. */
  readonly graphic?: true;
  readonly simple: number;
  readonly transparent: number;
}

const DEFINITIONS: Readonly<Record<number, Definition>> = {
  1: { upTo: 1, graphic: true, simple: 1, transparent: 0 },
  2: { upTo: 1, simple: 1, transparent: 0 },
  3: { upTo: 127, simple: 126, transparent: 0 },
  4: { upTo: 255, simple: 0, transparent: 20 },
  5: { upTo: 2, simple: 1, transparent: 0 },
  6: { upTo: 1, also: [4, 5], simple: 1, transparent: 0 },
  7: { upTo: 31, simple: 2, transparent: 2 },
  8: { upTo: 1, simple: 0, transparent: 0 },
  9: { upTo: 255, simple: 0, transparent: 0 },
  10: { upTo: 255, simple: 0, transparent: 0 },
  11: { upTo: 18, simple: 14, transparent: 14 },
  12: { upTo: 1, simple: 1, transparent: 0 },
  13: { upTo: 7, simple: 0, transparent: 0 },
  14: { upTo: 255, simple: 0, transparent: 0 },
  15: { upTo: 1, simple: 0, transparent: 0 },
  16: { upTo: 127, simple: 127, transparent: 127 },
  17: { upTo: 127, simple: 24, transparent: 24 },
  18: { upTo: 127, simple: 18, transparent: 18 },
  19: { upTo: 2, also: [8], graphic: true, simple: 1, transparent: 1 },
  20: { upTo: 255, simple: 0, transparent: 0 },
  21: { upTo: 3, simple: 0, transparent: 0 },
  22: { upTo: 255, simple: 0, transparent: 0 },
};

export function parameterNumbers(): number[] {
  return Object.keys(DEFINITIONS).map(Number);
}

export function isParameter(parameter: number): boolean {
  return DEFINITIONS[parameter] !== undefined;
}

export function isValid(parameter: number, value: number): boolean {
  const definition = DEFINITIONS[parameter];
  if (!definition || !Number.isInteger(value) || value < 0) return false;
  const { upTo, also = [], graphic = false } = definition;
  return value <= upTo || also.includes(value) || (graphic && value >= 32 && value <= 126);
}

/** What `isValid` accepts, in words. */
export function validValues(parameter: number): string {
  const { upTo = 0, also = [], graphic = false } = DEFINITIONS[parameter] ?? {};
  return [`0 to ${upTo}`, ...also, ...(graphic ? ['32 to 126'] : [])].join(', ');
}

export function standardProfile(name: 'simple' | 'transparent'): PadParameters {
  return Object.fromEntries(Object.entries(DEFINITIONS).map(([number, definition]) => [number, definition[name]]));
}

/** The values in force, and beneath them the profile that they return to when a call ends. */
export class ParameterSet {
  readonly #profile = new Uint8Array(X3.pageWait + 1);
  readonly #current = new Uint8Array(X3.pageWait + 1);

  constructor(profile: PadParameters) {
    for (const [parameter, value] of Object.entries(profile)) this.configure(Number(parameter), value);
  }

  get(parameter: number): number {
    return this.#current[parameter] ?? 0;
  }

  configured(parameter: number): number {
    return this.#profile[parameter] ?? 0;
  }

  has(parameter: number, bit: number): boolean {
    return (this.get(parameter) & bit) !== 0;
  }

  /** For this call only. */
  set(parameter: number, value: number): void {
    this.#current[parameter] = value;
  }

  /** For good. */
  configure(parameter: number, value: number): void {
    this.#profile[parameter] = value;
    this.#current[parameter] = value;
  }

  restore(): void {
    this.#current.set(this.#profile);
  }

  snapshot(): PadParameters {
    return Object.fromEntries(parameterNumbers().map((parameter) => [parameter, this.get(parameter)]));
  }

  /** The character that a typed byte stands for: its top bit is no part of it while parity is in use. */
  characterOf(byte: number): number {
    return this.get(X3.parity) === 0 ? byte : byte & SEVEN_BITS;
  }
}
