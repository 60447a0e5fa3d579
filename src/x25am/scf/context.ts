import type { AccessLine } from '../lines/access-line';
import type { Operator } from '../lines/operator';
import type { Place } from './faults';
import type { Name } from './names';

/** What a command may use of the run that it is part of. */
export interface Context {
  readonly operator: Operator;
  /** What ASSUME named last. */
  assumed: Name | undefined;
  /** Called before a line is looked up by its name, and told if that is in order to stop it. */
  mention(line: string, isToStop: boolean): void;
  /** `render` runs only if there is room for more output. */
  print(render: () => string): void;
  /** Later commands do not wait for a line to come up, since its peer may be the next line to be started. */
  starting(line: AccessLine, started: Promise<void>, place: Place): void;
  /** If the line was still starting, that is no longer a failure. */
  stopping(line: AccessLine): void;
}
