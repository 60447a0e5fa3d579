import type { Files } from '../../base/files';
import type { Given } from '../config/changes';
import type { AccessLine } from '../lines/access-line';
import type { Operator } from '../lines/operator';
import type { Place } from './faults';
import type { Name } from './names';
import type { Traces } from './trace';

/** What lasts from one run to the next. */
export interface Lasting {
  readonly operator: Operator;
  /** Each profile's modifiers, by its name without `$ZZWAN.#`. */
  readonly profiles: Map<string, Given>;
  readonly traces: Traces;
  /** Hears of a trace or log file that has failed, which stops no command. */
  readonly report: (error: Error) => void;
}

/** What a command may use of the run that it is part of. */
export interface Context extends Lasting {
  readonly files: Files | undefined;
  /** The system that each line has been named with. */
  readonly systems: Map<string, string>;
  /** What ASSUME named last. */
  assumed: Name | undefined;
  /** Called before a line is looked up by its name, and told if that is in order to stop it. */
  mention(line: string, isToStop: boolean): void;
  /** Throws if the objects that exist, with `more` subdevices, are too many. */
  checkRoom?(more: number): void;
  /** `render` runs only if there is room for more output. */
  print(render: () => string): void;
  /** Later commands do not wait for a line to come up, since its peer may be the next line to be started. */
  starting(line: AccessLine, started: Promise<void>, place: Place): void;
  /** If the line was still starting, that is no longer a failure. */
  stopping(line: AccessLine): void;
}
