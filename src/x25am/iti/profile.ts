/** The X.3 parameters that ITI asks of the PAD in each mode (Programming Manual, 2-10 to 2-13). */
import type { X29Parameter } from '../../codec/x29';
import { BS, CAN, CR, DC2, DEL, SPACE, XOFF, XON } from '../../pad/characters';
import { LF_AFTER_CR, ON_BREAK, X3 } from '../../pad/parameters';
import type { Modes } from './modes';
import type { ItiState } from './state';

const FORWARD_ON_CR = 2;
const FORWARD_ON_CONTROLS = 126;
const OWNED_BREAK = ON_BREAK.interrupt | ON_BREAK.indicate | ON_BREAK.discard;
/** Twentieths of a second. A block ends with its check character, which can have any value, so only time can tell. */
const PAGE_IDLE_TIME = 4;
/** The parameters after it are a network's own, whatever their numbers. */
const NATIONAL_MARKER = 0;
const USUAL_EDITING_CHARACTERS: readonly number[] = [BS, DEL, CAN, DC2];

type Pair = readonly [parameter: number, value: number];

/** What a PAD must be told before it passes this terminator on. Parameter 3 is enough for the others. */
function neededFor(terminator: number): Pair[] {
  switch (terminator) {
    // No value of parameter 3 forwards on a space, so the shortest idle timer does. Editing would suspend that timer.
    case SPACE:
      return [
        [X3.idleTimer, 1],
        [X3.editing, 0],
      ];
    case XON:
    case XOFF:
      return [
        [X3.flowControl, 0],
        [X3.pageWait, 0],
      ];
    default:
      return USUAL_EDITING_CHARACTERS.includes(terminator) ? [[X3.editing, 0]] : [];
  }
}

function conversationProfile(modes: Modes, onBreak: number): Pair[] {
  const endsOnlyOnCr = modes.terminator === CR && modes.interruptCharacters.every((character) => character === CR);
  return [
    [X3.recall, 1],
    [X3.echo, Number(modes.echo)],
    [X3.forwarding, endsOnlyOnCr ? FORWARD_ON_CR : FORWARD_ON_CONTROLS],
    [X3.idleTimer, 0],
    [X3.onBreak, onBreak],
    [X3.lfInsertion, modes.autoLineFeed && !modes.hasSpecialTerminator ? LF_AFTER_CR.inEcho : 0],
  ];
}

function pageProfile(onBreak: number): Pair[] {
  return [
    [X3.recall, 0],
    [X3.echo, 0],
    [X3.forwarding, 0],
    [X3.idleTimer, PAGE_IDLE_TIME],
    [X3.onBreak, onBreak],
    [X3.crPadding, 0],
    [X3.lineFolding, 0],
    [X3.flowControl, 0],
    [X3.lfInsertion, 0],
    [X3.lfPadding, 0],
    [X3.editing, 0],
  ];
}

function withOverrides(list: readonly Pair[], overrides: readonly Pair[]): Pair[] {
  const marker = list.findIndex(([parameter]) => parameter === NATIONAL_MARKER);
  const standard = marker < 0 ? list : list.slice(0, marker);
  const values = new Map(overrides);
  return [
    ...standard.map(([parameter, value]): Pair => [parameter, values.get(parameter) ?? value]),
    ...overrides.filter(([parameter]) => !standard.some(([listed]) => listed === parameter)),
    ...list.slice(standard.length),
  ];
}

/** The subdevice's list, or else the line's, or else the built-in profile; with what SETMODE has changed. */
export function parametersFor({ subdevice, modes, breaks }: ItiState, isPage: boolean): X29Parameter[] {
  const onBreak = breaks.ownerId === 0 ? 0 : OWNED_BREAK;
  const builtIn = isPage ? pageProfile(onBreak) : conversationProfile(modes, onBreak);
  const attribute = isPage ? 'bpadparms' : 'cpadparms';
  const configured = [subdevice.config[attribute], subdevice.line.config[attribute]].find((list) => list?.length);
  const overrides = builtIn.filter(([number]) => modes.decided.has(number) && (!isPage || number === X3.onBreak));
  const base = configured ? withOverrides(configured, overrides) : builtIn;
  const pairs = isPage ? base : withOverrides(base, neededFor(modes.terminator));
  return pairs.map(([parameter, value]) => ({ parameter, value }));
}
