import { isThenable } from '../../base/async';
import { type Clock, LONGEST_DELAY } from '../../base/clock';
import { Heap } from '../../base/heap';
import { kindOf, show } from '../../base/values';
import { GUARDIAN_ERROR } from '../basics/constants';
import {
  type Failure,
  type FailureSite,
  failure,
  GuardianError,
  type Operation,
  type Procedure,
} from '../basics/errors';
import type { CallInfo } from '../basics/events';
import {
  badParameter,
  checkOptions,
  checkRequestOptions,
  isDoubleWord,
  isInteger,
  isSameTag,
  isWord,
  readOpenOptions,
  takeArguments,
} from './arguments';
import { Completions } from './completions';
import { logFailure, logProcedure } from './log';
import { localName } from './names';
import { type Device, OpenFile } from './open-file';
import { RECEIVE, Receive } from './receive';
import { Request, type RequestOperation } from './request';
import { Results } from './results';
import type { Completion, DeviceInfo, FileInfo, NowaitOptions, WaitedOptions } from './types';

/** What the processes of one `X25AM` share. */
export interface Machine {
  readonly clock: Clock;
  /** How many processes it has had. */
  processes: number;
  find(name: unknown): Device | Failure;
}

export type RequestOptions = WaitedOptions | NowaitOptions;

/** One process's open files, and the rules that Guardian applies before a request reaches X25AM. */
export class FileTable {
  readonly completions: Completions;
  readonly receive: Receive;
  readonly results: Results;
  /** Hears of a BREAK that one of these files owns. */
  readonly process: object;
  /** For LISTOPENS: from 1, which is the `X25AM` itself. */
  readonly processNumber: number;
  readonly #machine: Machine;
  readonly #files = new Map<unknown, OpenFile>();
  readonly #freed = new Heap<number>();
  #highest = 0;

  constructor(machine: Machine, process: object) {
    this.#machine = machine;
    this.process = process;
    this.processNumber = ++machine.processes;
    this.results = new Results(machine.clock);
    this.completions = new Completions(machine.clock, this.results);
    this.receive = new Receive(machine.clock);
  }

  async open(name: unknown, options: unknown = {}): Promise<number> {
    const device = this.#locate(name);
    if ('why' in device) throw this.#refuseOpen(device);
    const asked = readOpenOptions(options);
    if ('why' in asked) throw this.#refuseOpen(asked, device);
    const { modes, nowaitOpen } = asked;
    const isReceive = device === this.receive;
    const file = new OpenFile(this, isReceive ? 0 : (this.#freed.first ?? this.#highest + 1), device, modes);
    file.wantsCSeries = asked.cSeries;
    const refused = device.open(file);
    // A refused open of $RECEIVE cannot be left for AWAITIO, since the one number may be in use.
    if (refused && (!nowaitOpen || isReceive)) {
      const error = this.#refuseOpen(refused, device);
      const failed = { error: refused.error, toError: (): GuardianError => error };
      return new Promise((_, reject) => device.pacing.pace(file, failed, () => reject(error)));
    }
    if (nowaitOpen) file.postOpen(refused);
    this.#highest = Math.max(this.#highest, file.number);
    this.#freed.delete(file.number);
    this.#files.set(file.number, file);
    this.completions.lastError = 0;
    logProcedure({ operation: 'open', name: device.name, file: file.number }, `nowait depth ${modes.nowait}`);
    return file.number;
  }

  async close(number: unknown): Promise<void> {
    const file = this.#find('close', number);
    this.#files.delete(number);
    if (file.number > 0) this.#freed.set(file.number, file.number);
    this.receive.forget(file);
    this.completions.closed(file);
    logProcedure({ operation: 'close', name: file.device.name, file: file.number }, 'closed');
    file.close();
  }

  /** Starts a request. With a tag it returns nothing and may throw; without, all comes through the promise. */
  request(
    operation: RequestOperation,
    number: unknown,
    options: RequestOptions | undefined,
    first: unknown,
    second?: unknown,
    third?: unknown,
  ): Promise<Completion> | undefined {
    this.results.noteCall();
    if (options?.tag !== undefined) {
      const request = this.#prepare(operation, number, options, first, second, third);
      request.file.post(request);
      return undefined;
    }
    try {
      const request = this.#prepare(operation, number, options, first, second, third);
      return request.file.perform(request, options?.signal);
    } catch (error) {
      return this.results.refuse(error);
    }
  }

  awaitio(
    number: unknown,
    hundredths: unknown,
    options: { signal?: AbortSignal | undefined } = {},
  ): Promise<Completion> {
    if (isInteger(number, -Infinity, -2)) {
      throw this.#refuse('awaitio', undefined, badParameter('the file number', number, '-1 or that of an open file'));
    }
    const file = number === -1 ? undefined : this.#findNowait('awaitio', number);
    const limit = hundredths ?? -1;
    if (!isInteger(limit, -1, LONGEST_DELAY)) {
      const why = `the time limit must be -1, or from 0 to ${LONGEST_DELAY} hundredths of a second, got ${show(limit)}`;
      throw this.#refuse('awaitio', file, failure('INVALID_VALUE', why));
    }
    const fault = checkOptions(options, ['signal']);
    if (fault) throw this.#refuse('awaitio', file, fault);
    if (options.signal?.aborted) throw options.signal.reason;
    return this.completions.wait(file, limit, options.signal);
  }

  /** Tag 0 means the oldest request, whatever its tag. */
  cancel(operation: 'cancel' | 'cancelreq', number: unknown, tag: unknown = 0): void {
    const file = this.#findNowait(operation, number);
    const request = file.outstanding.find((each) => tag === 0 || isSameTag(each.tag, tag));
    if (!request) {
      const which = tag === 0 ? '' : ` with tag ${show(tag)}`;
      const why = failure('NOTHING_OUTSTANDING', `no nowait request${which} is outstanding`);
      throw this.#refuse(operation, file, why, tag);
    }
    file.lastError = 0;
    logProcedure(request.site, 'cancelled');
    file.discard(request);
  }

  info(number: number): FileInfo {
    const file = this.#files.get(number);
    const error = number === -1 ? this.completions.lastError : (file?.lastError ?? GUARDIAN_ERROR.NOT_OPEN);
    const warning = error < 10 ? 'CCG' : 'CCL';
    const info: FileInfo = { file: number, error, condition: error === 0 ? 'CCE' : warning };
    if (!file) return info;
    const { name, config } = file.device;
    const outstanding = file.outstanding.length;
    return { ...info, name, devtype: [...config.devtype], recsize: config.recsize, ...file.modes, outstanding };
  }

  callInfo(number: unknown): CallInfo | undefined {
    return this.#find('callinfo', number).device.callInfo;
  }

  deviceInfo(name: unknown): DeviceInfo {
    const device = this.#locate(name);
    if ('why' in device) throw refusal(device, { operation: 'deviceinfo', file: -1 });
    const { devtype, recsize } = device.config;
    return { type: devtype[0], subtype: devtype[1], recordLength: recsize };
  }

  signalTimeout(hundredths: unknown, param1: unknown, param2: unknown): number {
    const refuse = (why: Failure): GuardianError => refusal(why, { operation: 'signaltimeout', file: -1 });
    if (!isInteger(hundredths, 1, LONGEST_DELAY)) {
      throw refuse(badParameter('the time', hundredths, `from 1 to ${LONGEST_DELAY} hundredths of a second`));
    }
    if (!isWord(param1)) throw refuse(badParameter('param1', param1, 'a 16-bit word'));
    if (!isDoubleWord(param2)) throw refuse(badParameter('param2', param2, 'a 32-bit integer'));
    const tag = this.receive.startTimer(hundredths, param1, param2);
    if (typeof tag !== 'number') throw refuse(tag);
    return tag;
  }

  /** Returns false for a tag that has no timer, which is how a race with its expiry ends. */
  cancelTimeout(tag: unknown): boolean {
    if (isWord(tag)) return this.receive.cancelTimer(tag === 0xffff ? -1 : tag);
    throw refusal(badParameter('tag', tag, "a timer's tag, or -1"), { operation: 'canceltimeout', file: -1 });
  }

  #locate(name: unknown): Device | Failure {
    const local = localName(name);
    return typeof local === 'string' && local.toUpperCase() === RECEIVE ? this.receive : this.#machine.find(local);
  }

  #prepare(
    operation: RequestOperation,
    number: unknown,
    options: RequestOptions | undefined,
    first: unknown,
    second: unknown,
    third: unknown,
  ): Request {
    const file = this.#find(operation, number, options?.tag);
    const request = new Request(file, operation);
    request.tag = options?.tag;
    request.call = options?.call;
    const fault =
      checkRequestOptions(operation, options) ?? checkWaiting(request) ?? takeArguments(request, first, second, third);
    if (fault) throw this.#refuse(operation, file, fault, request.tag);
    return request;
  }

  #find(operation: Procedure, number: unknown, tag?: unknown): OpenFile {
    const file = this.#files.get(number);
    if (file) return file;
    const hint = isThenable(number) ? ': await the result of open' : '';
    // A long string here is likely to be the data, given in the wrong place.
    const given = typeof number === 'string' && number.length > 5 ? kindOf(number) : show(number);
    throw refusal(failure('NOT_OPEN', `file ${given} is not open in this process${hint}`), {
      operation,
      file: typeof number === 'number' ? number : -1,
      tag: typeof tag === 'number' ? tag : 0,
    });
  }

  #findNowait(operation: Operation, number: unknown): OpenFile {
    const file = this.#find(operation, number);
    if (file.modes.nowait > 0) return file;
    throw this.#refuse(operation, file, failure('WAITED_FILE', 'the file was not opened with { nowait }'));
  }

  #refuse(operation: Operation, file: OpenFile | undefined, why: Failure, tag?: unknown): GuardianError {
    (file ?? this.completions).lastError = why.error;
    const { name, call } = file?.device ?? {};
    return refusal(why, {
      operation,
      file: file?.number ?? -1,
      name,
      call,
      tag: typeof tag === 'number' ? tag : 0,
    });
  }

  #refuseOpen(why: Failure, device?: Device): GuardianError {
    this.completions.lastError = why.error;
    return refusal(why, { operation: 'open', file: -1, name: device?.name });
  }
}

function refusal(why: Failure, site: FailureSite): GuardianError {
  logFailure(site, why);
  return new GuardianError(why, site);
}

/** Whether the file allows the request to be waited, or nowait, as its tag says. */
function checkWaiting({ file, tag, operation }: Request): Failure | undefined {
  const depth = file.modes.nowait;
  if (depth === 0) {
    return tag === undefined ? undefined : failure('WAITED_FILE', 'a tag needs a file opened with { nowait }');
  }
  const { obstacle } = file;
  if (obstacle) return obstacle;
  const count = file.outstanding.length;
  if (tag !== undefined) {
    return count < depth ? undefined : failure('TOO_MANY_REQUESTS', `the file's nowait depth of ${depth} is used up`);
  }
  if (operation !== 'setmode' && operation !== 'setparam') {
    return failure('MISSING_PARAMETER', 'a request on a nowait file needs { tag }');
  }
  if (count === 0) return undefined;
  return failure(
    'REQUESTS_OUTSTANDING',
    'nowait requests are outstanding: give this one a tag too, or use a second open',
  );
}
