import type { Clock } from '../../base/clock';
import { SETMODE } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import { words } from '../basics/setparam-values';
import type { Device, OpenFile } from './open-file';
import { Pacing } from './pacing';
import type { Request } from './request';

/** The record length of a process, and of `$RECEIVE`. */
export const DEFAULT_RECORD_LENGTH = 132;

/** SETMODE 30, which belongs to the open and so works on every device. */
export function setCompletionOrder(request: Request): void {
  const previous = request.file.completionOrder;
  const { param1 = previous } = request;
  if (param1 !== 0 && param1 !== 1 && param1 !== 3) {
    request.fail(failure('NOT_ALLOWED', `param1 of SETMODE 30 must be 0, 1 or 3, got ${param1}`));
    return;
  }
  request.file.completionOrder = param1;
  request.finish(words(previous, 0));
}

/** Why the opens that a device has keep out a new one, if they do. */
export function conflictWith(opens: ReadonlySet<OpenFile>, { modes }: OpenFile): Failure | undefined {
  // An exclusive open is the only one, so it is enough to look at any.
  const [other] = opens;
  if (other?.modes.exclusion === 'exclusive') return failure('IN_USE', 'it is open exclusively');
  return other && modes.exclusion === 'exclusive'
    ? failure('IN_USE', 'it is open, so cannot be opened exclusively')
    : undefined;
}

/** A file that is no subdevice, and so has no calls: `$RECEIVE`, or a device of the user's. */
export abstract class LocalDevice implements Device {
  readonly name: string;
  readonly config: Device['config'];
  readonly pacing: Pacing;
  readonly call = 0;
  readonly callInfo = undefined;
  readonly protocol = undefined;
  lastError = 0;

  constructor(name: string, config: Device['config'], clock: Clock) {
    this.name = name;
    this.config = config;
    this.pacing = new Pacing(clock);
  }

  abstract open(file: OpenFile): Failure | undefined;
  abstract close(file: OpenFile): void;
  /** Takes a request, or returns false if the device has no such operation. */
  protected abstract take(request: Request): boolean;

  submit(request: Request): void {
    const { operation, code } = request;
    if (operation === 'setmode' && code === SETMODE.COMPLETION_ORDER) setCompletionOrder(request);
    else if (!this.take(request)) {
      request.fail(failure('NOT_ALLOWED', `it has no ${operation.toUpperCase()}${code ? ` ${code}` : ''}`));
    }
  }

  completed(): void {}
}
