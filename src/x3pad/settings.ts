/** SET's parameters: how each is read and shown. Most are other names for X.3 parameters. */
import { BS, CAN, CONTROL_NAMES, DC2, DEL, DLE, SPACE } from '../pad/characters';
import type { Pad } from '../pad/pad';
import {
  EDITING_STYLE,
  isParameter,
  isValid,
  ON_BREAK,
  type PadParameters,
  parameterNumbers,
  SIGNALS,
  SPEEDS,
  standardProfile,
  validValues,
  X3,
} from '../pad/parameters';
import { expected, isKeyOf, Mistake, only, readAddress, type Word } from './syntax';

export interface Settings {
  readonly pad: Pad;
  address: string | undefined;
  parity: 'ODD' | 'EVEN' | 'NONE';
  prompt: string;
}

export type Change = (settings: Settings) => void;

interface Setting {
  readonly syntax: string;
  /** The X.3 parameter behind it. */
  readonly parameter?: number;
  /** Gives `undefined` for words that do not fit the syntax. */
  read(words: readonly Word[]): Change | undefined;
  show(settings: Settings): string;
}

/** The values of one X.3 parameter, in words. */
interface Spelling {
  readonly syntax: string;
  read(words: readonly Word[]): number | undefined;
  show(value: number): string;
}

export function startingProfile(): PadParameters {
  return {
    ...standardProfile('simple'),
    [X3.forwarding]: 2,
    [X3.deviceControl]: 0,
    [X3.serviceSignals]: SIGNALS.reports | SIGNALS.prompt,
    [X3.onBreak]: ON_BREAK.interrupt | ON_BREAK.indicate | ON_BREAK.discard,
    [X3.flowControl]: 0,
    [X3.characterDelete]: BS,
    [X3.lineDelete]: CAN,
    [X3.lineDisplay]: DC2,
    [X3.editingSignals]: EDITING_STYLE.display,
  };
}

function readInteger(words: readonly Word[], max = 255): number | undefined {
  const digits = only(words)?.keyword ?? '';
  return /^\d+$/.test(digits) && Number(digits) <= max ? Number(digits) : undefined;
}

const OTHER_MNEMONICS = { DEL, SP: SPACE, CANCEL: CAN };

function readCharacter(words: readonly Word[]): number | undefined {
  const { text = '', keyword = '' } = only(words) ?? {};
  if (keyword === '') return /^[ -~]$/.test(text) ? text.charCodeAt(0) : undefined;
  if (isKeyOf(OTHER_MNEMONICS, keyword)) return OTHER_MNEMONICS[keyword];
  return CONTROL_NAMES.includes(keyword) ? CONTROL_NAMES.indexOf(keyword) : undefined;
}

function showCharacter(code: number): string {
  if (code === DEL) return 'DEL';
  return CONTROL_NAMES[code] ?? `"${String.fromCharCode(code).replace('"', '""')}"`;
}

/** Named values, and if `max` is given, numbers up to it. */
function named(syntax: string, names: Readonly<Record<string, number>>, max = -1): Spelling {
  return {
    syntax,
    read: (words) => names[only(words)?.keyword ?? ''] ?? readInteger(words, max),
    show: (value) => Object.keys(names).find((name) => names[name] === value) ?? String(value),
  };
}

const ON_OFF: Spelling = /* @__PURE__ */ named('ON or OFF', { ON: 1, OFF: 0 });
const INTEGER: Spelling = /* @__PURE__ */ named('an integer from 0 to 255', {}, 255);
const CHARACTER: Spelling = {
  syntax: 'a character, such as "#" or BS',
  read: readCharacter,
  show: showCharacter,
};

const ESCAPE: Spelling = {
  syntax: 'DLE, a graphic character such as "~", or NONE',
  read(words: readonly Word[]): number | undefined {
    if (only(words)?.keyword === 'NONE') return 0;
    const code = readCharacter(words);
    if (code === DLE) return 1;
    if (code === undefined || (code >= SPACE && code < DEL)) return code;
    throw new Mistake('', `ESCAPE CANNOT BE SET TO ${showCharacter(code)}.`);
  },
  show: (value: number): string => ['NONE', 'DLE'][value] ?? showCharacter(value),
};

const BREAK_ACTIONS = { INTERRUPT: 0x01, SEND: 0x04, ESCAPE: 0x08, DISCARD: 0x10 } as const;

/** The sum of the actions named, with or without parentheses round them. */
export function readBreakActions(words: readonly Word[]): number | undefined {
  const names = words.flatMap(({ keyword }) => (/^[()]$/.test(keyword) ? [] : [keyword.replace(/^\(|\)$/g, '')]));
  let sum = 0;
  for (const name of names) {
    if (!isKeyOf(BREAK_ACTIONS, name)) return undefined;
    sum |= BREAK_ACTIONS[name];
  }
  return sum || undefined;
}

const BREAK: Spelling = {
  syntax: 'any of DISCARD, ESCAPE, INTERRUPT and SEND, or NONE',
  read: (words) => (only(words)?.keyword === 'NONE' ? 0 : (readBreakActions(words) ?? readInteger(words, 31))),
  show(value: number): string {
    if (value & ON_BREAK.reset) return String(value);
    const names = Object.entries(BREAK_ACTIONS).flatMap(([name, bit]) => (value & bit ? [name] : []));
    return names.join(', ') || 'NONE';
  },
};

function x3(parameter: number, spelling: Spelling): Setting {
  return {
    syntax: spelling.syntax,
    parameter,
    read(words: readonly Word[]): Change | undefined {
      const value = spelling.read(words);
      return value === undefined ? undefined : ({ pad }) => pad.configure(parameter, value);
    },
    show: ({ pad }) => spelling.show(pad.parameters.get(parameter)),
  };
}

/** NOTIFY and PROMPT share parameter 6. Setting one must not make the host's temporary value of the other permanent. */
function switchSignal(pad: Pad, bit: number, on: boolean): void {
  const switched = (value: number): number => (on ? value | bit : value & ~bit);
  const current = pad.parameters.get(X3.serviceSignals);
  pad.configure(X3.serviceSignals, switched(pad.parameters.configured(X3.serviceSignals)));
  pad.parameters.set(X3.serviceSignals, switched(current));
}

const ADDRESS: Setting = {
  syntax: 'an address of 1 to 15 digits',
  read(words: readonly Word[]): Change {
    const address = only(words)?.keyword === 'UNDEFINED' ? undefined : readAddress('SET ADDRESS', words);
    return (settings) => Object.assign(settings, { address });
  },
  show: ({ address }) => address ?? 'UNDEFINED',
};

const NOTIFY: Setting = {
  syntax: 'ON or OFF',
  parameter: 6,
  read(words: readonly Word[]): Change | undefined {
    const on = ON_OFF.read(words);
    return on === undefined ? undefined : ({ pad }) => switchSignal(pad, SIGNALS.reports, on === 1);
  },
  show: ({ pad }) => (pad.parameters.has(X3.serviceSignals, SIGNALS.reports) ? 'ON' : 'OFF'),
};

const PARITY: Setting = {
  syntax: 'ODD, EVEN or NONE',
  read(words: readonly Word[]): Change | undefined {
    const parity = (['ODD', 'EVEN', 'NONE'] as const).find((name) => name === only(words)?.keyword);
    return parity && ((settings) => Object.assign(settings, { parity }));
  },
  show: ({ parity }) => parity,
};

const PROMPT: Setting = {
  syntax: 'ON, ON and a character, or OFF',
  parameter: 6,
  read(words: readonly Word[]): Change | undefined {
    const on = ON_OFF.read(words.slice(0, 1));
    const code = on === 1 ? readCharacter(words.slice(1)) : undefined;
    if (on === undefined || (words.length > 1 && code === undefined)) return undefined;
    return (settings) => {
      if (code !== undefined) settings.prompt = String.fromCharCode(code);
      switchSignal(settings.pad, SIGNALS.prompt, on === 1);
    };
  },
  show: ({ pad, prompt }) =>
    pad.parameters.has(X3.serviceSignals, SIGNALS.prompt) ? `ON ${showCharacter(prompt.charCodeAt(0))}` : 'OFF',
};

function refuseSpeed(): never {
  throw new Mistake('', 'SPEED CANNOT BE SET.');
}

const SPEED: Setting = {
  syntax: 'nothing: it can only be shown',
  read: refuseSpeed,
  show: ({ pad }) => `${SPEEDS[pad.parameters.get(X3.speed)]} BPS`,
};

/** Our addition: the way to the X.3 parameters that have no name in SET. */
const BY_NUMBER: Setting = {
  syntax: 'parameter:value pairs, such as 4:20 13:4',
  read(words: readonly Word[]): Change | undefined {
    const pairs: [number, number][] = [];
    for (const word of words) {
      const [parameter, value] = /^(\d+):(\d+)$/.exec(word.keyword)?.slice(1).map(Number) ?? [];
      if (parameter === undefined || value === undefined) return undefined;
      if (!isParameter(parameter)) throw expected('SET X3', 'parameters 1 to 22', [word]);
      if (parameter === X3.speed) refuseSpeed();
      if (!isValid(parameter, value)) throw expected(`X.3 parameter ${parameter}`, validValues(parameter), [word]);
      pairs.push([parameter, value]);
    }
    if (pairs.length === 0) return undefined;
    return ({ pad }) => {
      for (const [parameter, value] of pairs) pad.configure(parameter, value);
    };
  },
  show: ({ pad }) => showPairs(pad, parameterNumbers()),
};

function showPairs(pad: Pad, parameters: readonly number[]): string {
  return parameters.map((parameter) => `${parameter}:${pad.parameters.get(parameter)}`).join(' ');
}

const settingsTable = (): Readonly<Record<string, Setting>> => ({
  ADDRESS,
  BREAK: x3(X3.onBreak, BREAK),
  CHARKILL: x3(X3.characterDelete, CHARACTER),
  CRDELAY: x3(X3.crPadding, INTEGER),
  ECHO: x3(X3.echo, ON_OFF),
  EDITING: x3(X3.editing, ON_OFF),
  ESCAPE: x3(X3.recall, ESCAPE),
  LFDELAY: x3(X3.lfPadding, INTEGER),
  LINEFOLD: x3(X3.lineFolding, named('an integer from 0 to 255, or NONE', { NONE: 0 }, 255)),
  LINEKILL: x3(X3.lineDelete, CHARACTER),
  NOTIFY,
  PARITY,
  PROMPT,
  SEND: x3(X3.forwarding, named('CR, ETX or NONE', { CR: 0x02, ETX: 0x10, NONE: 0 }, 127)),
  SPEED,
  X3: BY_NUMBER,
});

export const SETTINGS: Readonly<Record<string, Setting>> = /* @__PURE__ */ settingsTable();

/** The manual's fifteen. */
export function settingNames(): string[] {
  return Object.keys(SETTINGS).filter((name) => name !== 'X3');
}

/** Reads `NAME value`. */
export function readSetting(words: readonly Word[]): Change {
  const name = words[0]?.keyword ?? '';
  const setting = SETTINGS[name];
  if (!setting) throw expected('SET', `one of ${Object.keys(SETTINGS).join(', ')}`, words.slice(0, 1));
  const change = setting.read(words.slice(1));
  if (!change) throw expected(`SET ${name}`, setting.syntax, words.slice(1));
  return change;
}

export function showSetting(name: string, settings: Settings): string {
  return `${name} ${SETTINGS[name]?.show(settings)}`;
}

/** One line for each name that stands for one of `parameters`, then one for those that have none. */
export function showParameters(parameters: readonly number[], settings: Settings): string[] {
  const parameterOf = (name: string): number => SETTINGS[name]?.parameter ?? 0;
  const names = settingNames().filter((name) => parameters.includes(parameterOf(name)));
  const nameless = parameters.filter((parameter) => !names.some((name) => parameterOf(name) === parameter));
  const lines = names.map((name) => showSetting(name, settings));
  return nameless.length > 0 ? [...lines, `X3 ${showPairs(settings.pad, nameless)}`] : lines;
}
