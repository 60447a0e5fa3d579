/** The text of X.28: what a user types at a PAD's prompt, and the service signals that answer. */

import type { CallOptions } from '../../circuits/call-options';
import { X29_REFUSED, type X29Parameter } from '../../codec/x29';
import { X29_PROTOCOL_ID } from '../../pad/pad';
import { type PadParameters, standardProfile, X3 } from '../../pad/parameters';

export interface Selection {
  readonly called: string;
  readonly options: CallOptions & { readonly userData: Buffer };
}

export type PadCommand =
  | { readonly type: 'CLR' | 'STAT' | 'RESET' | 'INT' | 'empty' }
  | { readonly type: 'PAR?' | 'SET' | 'SET?' | 'RPAR?' | 'RSET?'; readonly parameters: X29Parameter[] }
  | { readonly type: 'PROF'; readonly profile: PadParameters }
  | ({ readonly type: 'selection' } & Selection);

/** X.28's simple profile shows no prompt, and leaves a screen's cursor on the line just typed. Ours mends both. */
export function profileOf(name: 'simple' | 'transparent'): PadParameters {
  const forScreens: PadParameters = { [X3.serviceSignals]: 5, [X3.lfInsertion]: 4, [X3.editingSignals]: 2 };
  return { ...standardProfile(name), ...(name === 'simple' ? forScreens : {}) };
}

/** By the letter in a selection: what may follow it, and the facility that it asks for. */
const FACILITIES: Readonly<Record<string, readonly [RegExp, (value: string) => CallOptions]>> = {
  R: [/^$/, () => ({ reverseCharging: true })],
  F: [/^$/, () => ({ fastSelect: true })],
  Q: [/^$/, () => ({ fastSelect: 'restricted' })],
  C: [/^$/, () => ({ chargingInformation: true })],
  G: [/^\d{1,4}$/, (index) => ({ closedUserGroup: Number(index) })],
  O: [/^\d{1,4}$/, (index) => ({ closedUserGroupOutgoing: Number(index) })],
  T: [/^\d{4}$/, (rpoa) => ({ rpoa })],
  E: [/^\d{1,40}$/, (calledExtension) => ({ calledExtension })],
  N: [/^[!-~]{1,64}$/, (nui) => ({ nui })],
};

/** `[facility,facility-]address[D data]`. Gives undefined for anything else. */
function parseSelection(text: string): Selection | undefined {
  const [, facilities, called, data = ''] =
    /^(?:CALL *|C +)?(?:([A-Z][^-]*)-)? *(\d{1,15}) *(?:[DP](.*))?$/i.exec(text) ?? [];
  if (called === undefined) return undefined;
  const options: CallOptions = {};
  for (const request of facilities?.split(',').map((each) => each.trim()) ?? []) {
    const [form, facility] = FACILITIES[request.charAt(0).toUpperCase()] ?? [];
    if (!facility || !form?.test(request.slice(1))) return undefined;
    Object.assign(options, facility(request.slice(1)));
  }
  const userData = Buffer.concat([Buffer.from(X29_PROTOCOL_ID), Buffer.from(data)]);
  return userData.length > (options.fastSelect ? 128 : 16) ? undefined : { called, options: { ...options, userData } };
}

/** Few enough for one X.29 message. */
const MOST_PARAMETERS = 60;

function parseParameters(list: string, form: RegExp): X29Parameter[] | undefined {
  const items = list === '' ? [] : list.split(',');
  if (items.length > MOST_PARAMETERS || !items.every((item) => form.test(item))) return undefined;
  return items.map((item) => {
    const [parameter = 0, value = 0] = item.split(':').map(Number);
    return { parameter, value };
  });
}

/** Gives undefined for a line that is no command. */
export function parseCommand(line: string): PadCommand | undefined {
  const text = line.replaceAll(' ', '').toUpperCase();
  if (text === '') return { type: 'empty' };
  if (text === 'CLR' || text === 'STAT' || text === 'RESET' || text === 'INT') return { type: text };
  if (text === 'PROF90' || text === 'PROF91') {
    return { type: 'PROF', profile: profileOf(text === 'PROF90' ? 'simple' : 'transparent') };
  }
  const type = (['PAR?', 'SET?', 'SET', 'RPAR?', 'RSET?'] as const).find((name) => text.startsWith(name));
  if (type) {
    const sets = type.includes('SET');
    // Without this, `PAR? 1 2` would ask for parameter 12.
    const list = /\d +\d/.test(line) ? '?' : text.slice(type.length);
    const parameters = parseParameters(list, sets ? /^\d{1,3}:\d{1,3}$/ : /^\d{1,3}$/);
    return parameters && (parameters.length > 0 || !sets) ? { type, parameters } : undefined;
  }
  const selection = parseSelection(line.trim());
  return selection && { type: 'selection', ...selection };
}

/** `PAR 2:1,99:INV`, where a value that is undefined stands for a parameter that was refused. */
export function parameterSignal(
  name: 'PAR' | 'RPAR',
  pairs: readonly (readonly [number, number | undefined])[],
): string {
  return `${name} ${pairs.map(([parameter, value = 'INV']) => `${parameter}:${value}`).join(',')}`;
}

export function remoteParameterSignal(parameters: readonly X29Parameter[]): string {
  return parameterSignal(
    'RPAR',
    parameters.map(({ parameter, value }) => [parameter & ~X29_REFUSED, parameter & X29_REFUSED ? undefined : value]),
  );
}

const CLEAR_NAMES: Readonly<Record<number, string>> = {
  1: 'OCC',
  3: 'INV',
  5: 'NC',
  9: 'DER',
  11: 'NA',
  13: 'NP',
  17: 'RPE',
  19: 'ERR',
  25: 'RNA',
  33: 'ID',
  41: 'FNA',
};
const RESET_NAMES: Readonly<Record<number, string>> = { 3: 'RPE', 5: 'ERR', 7: 'NC' };

/** `CLR OCC C:1 D:0`. A cause with its top bit set is the far DTE's own. */
export function causeSignal(kind: 'CLR' | 'RESET', cause = 0, diagnostic = 0): string {
  const name = cause === 0 || cause >= 0x80 ? 'DTE' : (kind === 'CLR' ? CLEAR_NAMES : RESET_NAMES)[cause];
  return [kind, name, `C:${cause}`, `D:${diagnostic}`].filter(Boolean).join(' ');
}
