/** The SETMODE functions that only store something (Programming Manual, 2-27 to 2-34). */

import { CR, SPACE } from '../../pad/characters';
import { X3 } from '../../pad/parameters';
import type { Parity } from '../../pad/parity';
import { SETMODE, SETMODE_BITS } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import type { Request } from '../file-system/request';
import { firstPacketSize } from '../subdevice/setmode';
import { type Modes, TERMINATOR_MODE } from './modes';
import type { ItiState } from './state';

export interface StoredMode {
  /** The last params. */
  get(state: ItiState, request: Request): [param1: number, param2?: number];
  /** Called only if a parameter is given. A failure means that nothing has changed. */
  set(state: ItiState, request: Request): Failure | undefined;
  /** When the PAD is sent its parameters again. In page mode that waits for the return to conversation mode. */
  readonly sendsSet?: 'queued' | 'atOnce';
}

/** In the order of SETMODE 24's values. */
const PARITIES: readonly Parity[] = ['ODD', 'EVEN', 'NONE'];
const TERMINATORS: readonly number[] = [
  7, 8, 9, 10, 11, 12, 13, 14, 17, 18, 19, 20, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 127,
];
const MOST_RETRIES = 15;

function refuse({ code }: Request, parameter: 1 | 2, allowed: string, value: number): Failure {
  return failure('NOT_ALLOWED', `param${parameter} of SETMODE ${code} must be ${allowed}, got ${value}`);
}

function lowBit(word: number): boolean {
  return (word & 1) === 1;
}

/** A function whose param1.<15> is one switch, which may decide an X.3 parameter. */
function flag(
  name: 'spacing' | 'spacesBefore' | 'autoLineFeed' | 'echo' | 'checksParity',
  decides?: number,
): StoredMode {
  return {
    sendsSet: 'queued',
    get: ({ modes }) => [Number(modes[name])],
    set({ modes }, { param1 }): undefined {
      if (param1 === undefined) return;
      modes[name] = lowBit(param1);
      if (decides !== undefined) modes.decided.add(decides);
    },
  };
}

function interruptWords({ interruptCharacters: [a = 0, b = 0, c = 0, d = 0] }: Modes): [number, number] {
  return [(a << 8) | b, (c << 8) | d];
}

/** Why a SETMODE 8 cannot be done, if it cannot. */
export function terminalModeFault({ modes, subdevice }: ItiState, request: Request): Failure | undefined {
  const { param1 = 0, param2 = 0 } = request;
  if (param1 > 1) return refuse(request, 1, '0 for conversation mode or 1 for page mode', param1);
  if (param2 > MOST_RETRIES) return refuse(request, 2, `0 to ${MOST_RETRIES} retries`, param2);
  if (param1 === 0 || modes.hasPageMode) return undefined;
  return failure('NOT_ALLOWED', `page mode needs DEVTYPE (6,1), (6,2) or (6,4), not (${subdevice.config.devtype})`);
}

/** SETMODE 11, and the first half of SETPARAM 3. */
export function setBreakOwner({ breaks, modes }: ItiState, { file }: Request, id?: number, mode?: number): void {
  if (mode !== undefined) breaks.restrictsAccess = lowBit(mode);
  if (id === undefined) return;
  breaks.assign(file, id);
  breaks.tag = 0;
  modes.decided.add(X3.onBreak);
}

function storedModes(): Readonly<Record<number, StoredMode>> {
  return {
    [SETMODE.SPACING]: flag('spacing'),
    [SETMODE.AUTO_LINE_FEED]: flag('autoLineFeed', X3.lfInsertion),
    [SETMODE.PARITY_CHECK]: flag('checksParity'),
    [SETMODE.ECHO]: flag('echo', X3.echo),
    [SETMODE.SPACING_ORDER]: flag('spacesBefore'),

    // With a terminal there to be switched, the session does this one.
    [SETMODE.TERMINAL_MODE]: {
      sendsSet: 'queued',
      get: ({ modes }) => [Number(modes.isPage), modes.retries],
      set(state, request) {
        const { modes } = state;
        const fault = terminalModeFault(state, request);
        if (fault) return fault;
        if (request.param1 !== undefined) modes.isPage = request.param1 === 1;
        modes.retries = request.param2 ?? modes.retries;
        return undefined;
      },
    },

    [SETMODE.INTERRUPT_CHARACTERS]: {
      sendsSet: 'queued',
      get: ({ modes }) => interruptWords(modes),
      set({ modes }, request): undefined {
        if (modes.hasFixedInterrupts) return;
        const [first, second] = interruptWords(modes);
        const { param1 = first, param2 = second } = request;
        modes.interruptCharacters = [param1 >> 8, param1 & 0xff, param2 >> 8, param2 & 0xff];
        modes.decided.add(X3.forwarding);
      },
    },

    [SETMODE.BREAK_OWNER]: {
      get: ({ breaks }) => [breaks.ownerId, Number(breaks.restrictsAccess)],
      set: (state, request) => void setBreakOwner(state, request, request.param1, request.param2),
    },

    [SETMODE.BREAK_ACCESS]: {
      get: ({ breaks }, { file }) => [Number(breaks.isRestricted), Number(breaks.hasAccess(file))],
      set({ breaks }, { file, param1, param2 }): undefined {
        breaks.isRestricted = lowBit(param1 ?? param2 ?? 0);
        if (param2 !== undefined) breaks.setAccess(file, lowBit(param2));
      },
    },

    [SETMODE.PARITY]: {
      get: ({ modes }) => [PARITIES.indexOf(modes.parity)],
      set({ modes }, request) {
        const { param1 = PARITIES.indexOf(modes.parity) } = request;
        const parity = PARITIES[param1 & 3];
        if (!parity) return refuse(request, 1, '0 for odd, 1 for even or 2 for none', param1);
        modes.parity = parity;
        return undefined;
      },
    },

    [SETMODE.DATA_MODE]: {
      sendsSet: 'queued',
      get: ({ subdevice: { settings } }) => [
        settings.firstPacketSize ? SETMODE_BITS.FIRST_PACKET_SIZE : 0,
        settings.firstPacketSize,
      ],
      set({ subdevice }, request) {
        const size = firstPacketSize(subdevice, request);
        if (typeof size !== 'number') return size;
        subdevice.setFirstPacketSize(size);
        return undefined;
      },
    },

    [SETMODE.LINE_TERMINATOR]: {
      sendsSet: 'atOnce',
      get: ({ modes }) => [modes.terminatorMode, modes.terminator],
      set({ modes }, request) {
        const { param1 = modes.terminatorMode, param2 = modes.terminator } = request;
        if (param1 > TERMINATOR_MODE.off) return refuse(request, 1, '0, 1 or 2', param1);
        const terminator = param1 === TERMINATOR_MODE.off ? CR : param2;
        if (!TERMINATORS.includes(terminator)) return refuse(request, 2, '7 to 14, 17 to 20, 23 to 32, or 127', param2);
        modes.terminatorMode = param1;
        modes.terminator = terminator;
        modes.decided.add(X3.forwarding).add(X3.lfInsertion);
        // So that the idle timer which a space needs is turned off again when the terminator changes.
        if (terminator === SPACE) modes.decided.add(X3.idleTimer);
        return undefined;
      },
    },
  };
}

export const STORED_MODES = /* @__PURE__ */ storedModes();
