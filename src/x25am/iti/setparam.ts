/** ITI's own SETPARAM functions. */
import type { SETPARAM } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import { FORMATS, INVALID, type SetparamValues } from '../basics/setparam-values';
import type { Request } from '../file-system/request';
import { setBreakOwner } from './setmode';
import type { ItiState } from './state';

type OwnFunction = typeof SETPARAM.BREAK | typeof SETPARAM.PAGE_ERRORS | typeof SETPARAM.PAGE_TIMER;

interface Parameter<Value> {
  /** The error for a value of the wrong length. */
  readonly wrongLength: 'BAD_COUNT' | 'NOT_ALLOWED';
  get(state: ItiState): Value;
  set(state: ItiState, value: Value, request: Request): Failure | undefined;
}

/** As for REXMITTIMEOUT. A word above it is negative to Guardian. */
const LONGEST_TIMEOUT = 0x7fff;

const PARAMETERS: { readonly [Fn in OwnFunction]: Parameter<SetparamValues[Fn]> } = {
  3: {
    wrongLength: 'BAD_COUNT',
    get: ({ breaks }) => ({ owner: breaks.ownerId, mode: Number(breaks.restrictsAccess), tag: breaks.tag }),
    set(state, { owner, mode, tag }, request): undefined {
      setBreakOwner(state, request, owner, mode);
      state.breaks.tag = tag;
    },
  },
  6: {
    wrongLength: 'NOT_ALLOWED',
    get: ({ counters }) => [...counters],
    set: ({ counters }, value) => void counters.set(value),
  },
  22: {
    wrongLength: 'NOT_ALLOWED',
    get: ({ modes }) => modes.replyTimeout,
    set({ modes }, seconds) {
      if (seconds < 1 || seconds > LONGEST_TIMEOUT) {
        return failure('NOT_ALLOWED', `SETPARAM 22 takes 1 to ${LONGEST_TIMEOUT} seconds, got ${seconds}`);
      }
      modes.replyTimeout = seconds;
      return undefined;
    },
  },
};

function isOwn(fn: number): fn is OwnFunction {
  return Object.hasOwn(PARAMETERS, fn);
}

/** Does the request and returns true, if its function is ITI's. */
export function setparam(state: ItiState, request: Request): boolean {
  const fn = request.code;
  if (!isOwn(fn)) return false;
  exchange(state, request, fn);
  return true;
}

function exchange<Fn extends OwnFunction>(state: ItiState, request: Request, fn: Fn): void {
  const { get, set, wrongLength }: Parameter<SetparamValues[Fn]> = PARAMETERS[fn];
  const previous = FORMATS[fn].write(get(state));
  let fault: Failure | undefined;
  if (request.value) {
    const value = FORMATS[fn].read(request.value);
    const why = `SETPARAM ${fn} takes ${previous.length} bytes, got ${request.value.length}`;
    fault = value === INVALID ? failure(wrongLength, why) : set(state, value, request);
  }
  if (fault) request.fail(fault);
  else request.finishWithin(previous);
}
