/** The file system's checks of what an application passes. Each gives a `Failure` where it finds a fault. */
import { Buffer } from 'buffer';
import { copyOf, viewOf } from '../../base/bytes';
import { isBytes, isOptions, kindOf, show } from '../../base/values';
import { SETPARAM } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import { CUG_TYPES, encodeSetparam, FORMATS, type SetparamFunction } from '../basics/setparam-values';
import type { OpenModes } from './open-file';
import type { Request, RequestOperation } from './request';
import type { Access, Exclusion } from './types';

const MOST_OUTSTANDING = 15;

const OPTIONS: readonly string[] = ['tag', 'call', 'signal'];
const SETPARAM_OPTIONS: readonly string[] = [...OPTIONS, 'lastMax'];

const ACCESS: Readonly<Record<string, Access>> = {
  0: 'read-write',
  1: 'read-only',
  2: 'write-only',
  readwrite: 'read-write',
  read: 'read-only',
  readonly: 'read-only',
  write: 'write-only',
  writeonly: 'write-only',
};

/** Process exclusive (2) is for optical storage, and only a disk can be protected. */
const EXCLUSION: Readonly<Record<string, Exclusion>> = {
  0: 'shared',
  1: 'exclusive',
  3: 'shared',
  shared: 'shared',
  exclusive: 'exclusive',
  protected: 'shared',
};

export function isInteger(value: unknown, min: number, max: number): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max;
}

/** Whether it fits in 16 bits, signed or not. */
export const isWord = (value: unknown): value is number => isInteger(value, -0x8000, 0xffff);

/** Whether it fits in 32 bits, signed or not. */
export const isDoubleWord = (value: unknown): value is number => isInteger(value, -(2 ** 31), 2 ** 32 - 1);

/** Tags are compared by their 32 bits, so -1 is 0xFFFFFFFF. */
export function isSameTag(one: unknown, other: unknown): boolean {
  return isDoubleWord(one) && isDoubleWord(other) && (one | 0) === (other | 0);
}

export function badParameter(name: string, value: unknown, allowed: string): Failure {
  return failure('BAD_PARAMETER', `${name} must be ${allowed}, got ${show(value)}`);
}

/** The same, for a value that may be a payload. */
function badKind(name: string, value: unknown, allowed: string): Failure {
  return failure('BAD_PARAMETER', `${name} must be ${allowed}, got ${kindOf(value)}`);
}

export function checkOptions(options: unknown, known: readonly string[]): Failure | undefined {
  if (!isOptions(options)) return badKind('the options', options, 'an object');
  for (const key in options) {
    if (known.includes(key)) continue;
    return failure('BAD_PARAMETER', `unknown option ${show(key)}; the options are ${known.join(', ')}`);
  }
  const { tag, call, signal } = options;
  if (tag !== undefined && !isDoubleWord(tag)) return badParameter('tag', tag, 'a 32-bit integer');
  if (call !== undefined && !isInteger(call, 0, Infinity)) return badParameter('call', call, "a completion's call");
  if (signal === undefined) return undefined;
  if (tag !== undefined) return failure('BAD_PARAMETER', 'a request with a tag takes no signal: use cancelreq');
  const isSignal = typeof Object(signal).addEventListener === 'function';
  return isSignal ? undefined : badParameter('signal', signal, 'an AbortSignal');
}

export function checkRequestOptions(operation: RequestOperation, options: unknown): Failure | undefined {
  if (options === undefined) return undefined;
  // Guardian's own calls have counts and tags where the options stand.
  if (typeof options === 'number') {
    return badParameter(
      'the options',
      options,
      "an object: a tag is given as { tag }, and a buffer's length is its count",
    );
  }
  return checkOptions(options, operation === 'setparam' ? SETPARAM_OPTIONS : OPTIONS);
}

/** Takes an options object, or the flags word of Guardian's OPEN. */
export function readOpenOptions(
  options: unknown,
): { modes: OpenModes; nowaitOpen: boolean; cSeries: boolean } | Failure {
  const given = isInteger(options, 0, 0xffff)
    ? { nowait: options & 15, access: (options >> 10) & 3, exclusion: (options >> 4) & 3 }
    : options;
  const fault = checkOptions(given, ['nowait', 'nowaitOpen', 'access', 'exclusion', 'cSeries']);
  if (fault || !isOptions(given)) return fault ?? badParameter('the options', given, 'an object');
  const nowait = typeof given.nowait === 'boolean' ? Number(given.nowait) : (given.nowait ?? 0);
  if (!isInteger(nowait, 0, Infinity)) return badParameter('nowait', nowait, `a depth from 0 to ${MOST_OUTSTANDING}`);
  if (nowait > MOST_OUTSTANDING) {
    return failure('TOO_MANY_REQUESTS', `nowait must be a depth from 0 to ${MOST_OUTSTANDING}, got ${nowait}`);
  }
  const { nowaitOpen = false, cSeries = false } = given;
  if (typeof cSeries !== 'boolean') return badParameter('cSeries', cSeries, 'true or false');
  if (typeof nowaitOpen !== 'boolean') return badParameter('nowaitOpen', nowaitOpen, 'true or false');
  if (nowaitOpen && nowait === 0) return failure('WAITED_FILE', 'nowaitOpen needs a nowait depth above 0');
  const access = lookUp(ACCESS, given.access);
  if (!access) return badParameter('access', given.access, '0 or "read-write", 1 or "read-only", 2 or "write-only"');
  const exclusion = lookUp(EXCLUSION, given.exclusion);
  if (exclusion) return { modes: { nowait, access, exclusion }, nowaitOpen, cSeries };
  return badParameter('exclusion', given.exclusion, '0 or "shared", 1 or "exclusive", 3 or "protected"');
}

function lookUp<T>(table: Readonly<Record<string, T>>, value: unknown = 0): T | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  const key = typeof value === 'string' ? value.toLowerCase().replace(/[-_/ ]/g, '') : value;
  return Object.hasOwn(table, key) ? table[key] : undefined;
}

/** Checks an operation's own arguments, which are as many as it takes of these three, and stores them. */
export function takeArguments(request: Request, first: unknown, second: unknown, third: unknown): Failure | undefined {
  switch (request.operation) {
    case 'read':
      return takeReadCount(request, first);
    case 'write':
      return takeData(request, first);
    case 'writeread':
      return takeData(request, first) ?? takeReadCount(request, second);
    case 'control':
      return takeCode(request, 'the operation', first);
    case 'setmode':
      return (
        takeCode(request, 'the function', first) ??
        takeWord(request, 'param1', second) ??
        takeWord(request, 'param2', third)
      );
    case 'setparam':
      return takeCode(request, 'the function', first) ?? takeValue(request, second, third ?? 256);
    case 'open':
      return undefined;
  }
}

function missing(name: string): Failure {
  return failure('MISSING_PARAMETER', `${name} is missing`);
}

function takeReadCount(request: Request, count: unknown): Failure | undefined {
  if (request.file.modes.access === 'write-only') return failure('ACCESS_VIOLATION', 'the file is open to write only');
  if (count === undefined) return missing('the read count');
  if (!isInteger(count, 0, Infinity)) {
    return failure('BAD_COUNT', `the read count must be an integer from 0 up, got ${show(count)}`);
  }
  request.readCount = count;
  return undefined;
}

function takeData(request: Request, data: unknown): Failure | undefined {
  if (request.file.modes.access === 'read-only') return failure('ACCESS_VIOLATION', 'the file is open to read only');
  if (data === undefined) return missing('the buffer');
  if (!isBytes(data)) return badKind('the buffer', data, 'a Uint8Array or a Buffer');
  request.data = request.file.device.protocol?.borrowsWrites ? viewOf(data) : copyOf(data);
  return undefined;
}

function takeCode(request: Request, name: string, code: unknown): Failure | undefined {
  if (code === undefined) return missing(name);
  if (!isInteger(code, -Infinity, Infinity))
    return failure('NOT_ALLOWED', `${name} must be an integer, got ${show(code)}`);
  request.code = code;
  return undefined;
}

/** Guardian's words are signed, so a ported program may write 0x8000 as -32768. */
function takeWord(request: Request, name: 'param1' | 'param2', word: unknown): Failure | undefined {
  if (word === undefined || word === null) return undefined;
  if (!isWord(word)) return failure('NOT_ALLOWED', `${name} must be a 16-bit word, got ${show(word)}`);
  request[name] = word & 0xffff;
  return undefined;
}

function takeValue(request: Request, value: unknown, lastMax: unknown): Failure | undefined {
  if (!isInteger(lastMax, 0, Infinity)) return badParameter('lastMax', lastMax, 'an integer from 0 up');
  request.readCount = lastMax;
  if (value === undefined || value === null) return undefined;
  request.value = bytesOf(request.code, value);
  if (request.value) return undefined;
  const typed = isSetparamFunction(request.code) ? `a typed value for ${FORMATS[request.code].shape}, or ` : '';
  const given = typeof value === 'number' ? value : kindOf(value);
  return failure('NOT_ALLOWED', `the value must be ${typed}bytes or an ASCII string, got ${given}`);
}

function bytesOf(fn: number, value: unknown): Buffer | undefined {
  if (isBytes(value)) return copyOf(value);
  // The name of a group's type is never valid as the bytes of SETPARAM 33, so it can only be the typed value.
  if (typeof value === 'string' && !(fn === SETPARAM.CUG_TYPE && CUG_TYPES.some((type) => type === value))) {
    return /[\u0080-\uffff]/.test(value) ? undefined : Buffer.from(value, 'latin1');
  }
  try {
    // encodeSetparam checks the value.
    return isSetparamFunction(fn) ? encodeSetparam(fn, value as never) : undefined;
  } catch {
    return undefined;
  }
}

function isSetparamFunction(fn: number): fn is SetparamFunction {
  return Object.hasOwn(FORMATS, fn);
}

/** The functions whose typed value is an object. */
const TAKE_OBJECTS: readonly number[] = [2, 3, 4, 5, 9, 21];

/** Whether an object that comes straight after SETPARAM's function is its value, and not the options. */
export function isSetparamObject(fn: number, given: unknown): boolean {
  return (
    TAKE_OBJECTS.includes(fn) && isOptions(given) && Object.keys(given).some((key) => !SETPARAM_OPTIONS.includes(key))
  );
}
