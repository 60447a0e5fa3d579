/** What ITI's own SETMODEs and SETPARAM 22 change. SETMODE 28, the first open and the last close make it afresh. */

import { BS, CAN, CR, EM } from '../../pad/characters';
import type { Parity } from '../../pad/parity';
import type { ProtocolHost } from '../subdevice/protocol';

/** The second number of DEVTYPE. Any other stands for a plain ASCII terminal. */
const SUBTYPE = { 6510: 1, 6520: 2, 6530: 4 } as const;

/** param1 of SETMODE 38. */
export const TERMINATOR_MODE = { uncounted: 0, counted: 1, off: 2 } as const;

export class Modes {
  readonly hasPageMode: boolean;
  /** The terminal sends ENQ CR when it is reset. */
  readonly reportsReset: boolean;
  readonly hasFixedInterrupts: boolean;

  /** The mode that the application has chosen. The terminal is switched to it as soon as there is a call. */
  isPage = false;
  retries = 3;
  /** Seconds. */
  replyTimeout: number;

  spacing = true;
  spacesBefore = false;
  autoLineFeed = true;
  echo = true;
  interruptCharacters: readonly number[];
  terminatorMode: number = TERMINATOR_MODE.off;
  terminator: number = CR;
  parity: Parity;
  checksParity: boolean;
  /** The X.3 parameters that a SETMODE has decided. They override CPADPARMS and BPADPARMS. */
  readonly decided = new Set<number>();

  constructor({ config, line }: ProtocolHost) {
    const [, subtype] = config.devtype;
    this.hasFixedInterrupts = subtype === SUBTYPE[6510];
    this.reportsReset = subtype === SUBTYPE[6520] || subtype === SUBTYPE[6530];
    this.hasPageMode = this.hasFixedInterrupts || this.reportsReset;
    this.interruptCharacters = this.hasFixedInterrupts ? [CR, CR, CR, CR] : [BS, CAN, CR, EM];
    this.replyTimeout = config.rexmittimeout;
    this.parity = config.parity;
    this.checksParity = line.config.paritychk;
  }

  get hasSpecialTerminator(): boolean {
    return this.terminatorMode !== TERMINATOR_MODE.off;
  }

  get replyMilliseconds(): number {
    return this.replyTimeout * 1000;
  }
}
