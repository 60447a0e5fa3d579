/** ITI's own SETPARAM functions. Each value is a fixed number of words. */
import { SETPARAM } from '../constants';
import { type Failure, failure } from '../errors';
import type { Request } from '../file-system/request';
import { words } from '../procedures/setparam-values';
import { setBreakOwner } from './setmode';
import type { ItiState } from './state';

interface Parameter {
  /** The error for a value of the wrong length. */
  readonly wrongLength: 'BAD_COUNT' | 'NOT_ALLOWED';
  get(state: ItiState): number[];
  set(state: ItiState, value: number[], request: Request): Failure | undefined;
}

/** As for REXMITTIMEOUT. A word above it is negative to Guardian. */
const LONGEST_TIMEOUT = 0x7fff;

function parameters(): Readonly<Record<number, Parameter>> {
  return {
    [SETPARAM.BREAK]: {
      wrongLength: 'BAD_COUNT',
      get: ({ breaks }) => [breaks.ownerId, Number(breaks.restrictsAccess), breaks.tag >>> 16, breaks.tag & 0xffff],
      set(state, [id, mode, high = 0, low = 0], request): undefined {
        setBreakOwner(state, request, id, mode);
        state.breaks.tag = high * 0x10000 + low;
      },
    },
    [SETPARAM.PAGE_ERRORS]: {
      wrongLength: 'NOT_ALLOWED',
      get: ({ counters }) => [...counters],
      set: ({ counters }, value) => void counters.set(value),
    },
    [SETPARAM.PAGE_TIMER]: {
      wrongLength: 'NOT_ALLOWED',
      get: ({ modes }) => [modes.replyTimeout],
      set({ modes }, [seconds = 0]) {
        if (seconds < 1 || seconds > LONGEST_TIMEOUT) {
          return failure('NOT_ALLOWED', `SETPARAM 22 takes 1 to ${LONGEST_TIMEOUT} seconds, got ${seconds}`);
        }
        modes.replyTimeout = seconds;
        return undefined;
      },
    },
  };
}

const PARAMETERS = /* @__PURE__ */ parameters();

/** Does the request and returns true, if its function is ITI's. */
export function setparam(state: ItiState, request: Request): boolean {
  const { code, value } = request;
  const parameter = PARAMETERS[code];
  if (!parameter) return false;
  const previous = parameter.get(state);
  const length = 2 * previous.length;
  let fault: Failure | undefined;
  if (value?.length === length) {
    const given = previous.map((_, index) => value.readUInt16BE(2 * index));
    fault = parameter.set(state, given, request);
  } else if (value)
    fault = failure(parameter.wrongLength, `SETPARAM ${code} takes ${length} bytes, got ${value.length}`);
  if (fault) request.fail(fault);
  else request.finishWithin(words(...previous));
  return true;
}
