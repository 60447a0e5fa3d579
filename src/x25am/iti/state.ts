import type { Clock } from '../../base/clock';
import type { ProtocolHost } from '../subdevice/protocol';
import { BreakOwnership } from './break-ownership';
import { Modes } from './modes';

/** Places in SETPARAM 6. */
const COUNTER = { timeouts: 0, naks: 1 } as const;
const COUNTERS = 8;

/** What an ITI subdevice keeps from one call to the next. */
export class ItiState {
  readonly subdevice: ProtocolHost;
  modes: Modes;
  breaks: BreakOwnership;
  /** Page mode's errors. They wrap at 16 bits. */
  readonly counters = new Uint16Array(COUNTERS);

  constructor(subdevice: ProtocolHost) {
    this.subdevice = subdevice;
    this.modes = new Modes(subdevice);
    this.breaks = new BreakOwnership(subdevice);
  }

  get clock(): Clock {
    return this.subdevice.line.host.clock;
  }

  count(counter: keyof typeof COUNTER): void {
    const index = COUNTER[counter];
    this.counters[index] = (this.counters[index] ?? 0) + 1;
  }

  /** Goes back to the configuration. The counters stay. */
  restore(): void {
    this.modes = new Modes(this.subdevice);
    this.breaks = new BreakOwnership(this.subdevice);
  }
}
