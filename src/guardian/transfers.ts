/** The procedures that open, close and move data. */
import type { Buffer } from 'buffer';
import { invalid } from '../base/check';
import { isBytes } from '../base/values';
import { words } from '../x25am/basics/setparam-values';
import { badParameter, isWord } from '../x25am/file-system/arguments';
import type { ApplicationProcess } from '../x25am/file-system/process';
import type { OpenOptions } from '../x25am/file-system/types';
import { checkCount, type Files, type Result, type Transfer } from './files';
import type { Guardian } from './procedures';
import { checkRefs, checkWords, conditionOf, type Ref, ref, store, storeWords, type Words, wordsIn } from './values';

type Opening = Pick<Guardian, 'OPEN' | 'FILE_OPEN_' | 'CLOSE' | 'FILE_CLOSE_'>;
type Moving = Pick<Guardian, 'READ' | 'WRITE' | 'WRITEREAD' | 'CONTROL' | 'AWAITIO' | 'CANCEL' | 'CANCELREQ'>;
type Setting = Pick<Guardian, 'SETMODE' | 'SETMODENOWAIT' | 'SETPARAM'>;

/** Options `<1>` and `<14>` of FILE_OPEN_. */
const NOWAIT_OPEN = 0x4000;
const C_SERIES = 0x0002;
const DEFAULT_LAST_MAX = 256;

export function opening(files: Files): Opening {
  const FILE_OPEN_: Guardian['FILE_OPEN_'] = async (name, file, access, exclusion, nowait, _syncDepth, options = 0) => {
    checkRefs({ file: file ?? null });
    if (!isWord(options)) return files.refuseOpen(file, badParameter('options', options, 'a 16-bit word'));
    const bits = { nowaitOpen: (options & NOWAIT_OPEN) !== 0, cSeries: (options & C_SERIES) !== 0 };
    // The facade checks the access and the exclusion.
    return files.open(name, file, { access, exclusion, nowait, ...bits } as OpenOptions);
  };
  return {
    FILE_OPEN_,
    async OPEN(name, file, flags = 0) {
      checkRefs({ file: file ?? null });
      if (!isWord(flags))
        return conditionOf(await files.refuseOpen(file, badParameter('flags', flags, 'a 16-bit word')));
      return conditionOf(await FILE_OPEN_(name, file, (flags >> 10) & 3, (flags >> 4) & 3, flags & 15, 0, C_SERIES));
    },
    CLOSE: (file) => files.close(file).then(conditionOf),
    FILE_CLOSE_: (file) => files.close(file),
  };
}

/** The count is for waited calls only, since AWAITIO gives that of a nowait one. */
function filling(buffer: Uint8Array | undefined, count: Ref | undefined): NonNullable<Transfer['fill']> {
  return (result, isWaited) => {
    buffer?.set(result.buffer);
    if (isWaited) store(count, result.count);
  };
}

export function moving(process: ApplicationProcess, files: Files): Moving {
  return {
    async READ(file, buffer, readCount, countRead, tag) {
      checkRefs({ countRead });
      return files.transfer(file, {
        operation: 'read',
        tag,
        buffer,
        fault: checkCount(buffer, 'readCount', readCount),
        wait: () => process.read(file, readCount),
        post: (options) => process.read(file, readCount, options),
        fill: filling(buffer, countRead),
      });
    },
    async WRITE(file, buffer, writeCount, countWritten, tag) {
      checkRefs({ countWritten });
      return files.transfer(file, {
        operation: 'write',
        tag,
        buffer,
        fault: checkCount(buffer, 'writeCount', writeCount),
        wait: () => process.write(file, buffer.subarray(0, writeCount)),
        post: (options) => process.write(file, buffer.subarray(0, writeCount), options),
        fill: filling(undefined, countWritten),
      });
    },
    async WRITEREAD(file, buffer, writeCount, readCount, countRead, tag) {
      checkRefs({ countRead });
      return files.transfer(file, {
        operation: 'writeread',
        tag,
        buffer,
        fault: checkCount(buffer, 'writeCount', writeCount) ?? checkCount(buffer, 'readCount', readCount),
        wait: () => process.writeread(file, buffer.subarray(0, writeCount), readCount),
        post: (options) => process.writeread(file, buffer.subarray(0, writeCount), readCount, options),
        fill: filling(buffer, countRead),
      });
    },
    CONTROL: (file, operation, parameter = 0, tag = undefined) =>
      files.transfer(file, {
        operation: 'control',
        tag,
        fault: isWord(parameter) ? undefined : badParameter('parameter', parameter, 'a 16-bit word'),
        wait: () => process.control(file, operation),
        post: (options) => process.control(file, operation, options),
      }),
    async AWAITIO(file, buffer, count, tag, limit) {
      const target = typeof file === 'number' ? ref(file) : file;
      checkRefs({ file: target ?? null, buffer, count, tag });
      if (limit !== undefined && typeof limit !== 'number') throw invalid('limit', limit, 'a number');
      return files.awaitio(target, buffer, count, tag, limit);
    },
    CANCEL: (file) => files.cancel(file, 0),
    CANCELREQ: (file, tag = 0) => files.cancel(file, tag),
  };
}

const resultOf = (buffer: Buffer): Result => ({ buffer, count: buffer.length, error: 0 });

export function setting(process: ApplicationProcess, files: Files): Setting {
  const setmode = (
    file: number,
    fn: number,
    param1?: number,
    param2?: number,
    lastParams?: Words,
  ): Omit<Transfer, 'tag'> => {
    checkWords('lastParams', lastParams, 2);
    return {
      operation: 'setmode',
      buffer: isBytes(lastParams) ? lastParams : undefined,
      wait: async () => resultOf(words(...(await process.setmode(file, fn, param1, param2, {})))),
      post: (options) => process.setmode(file, fn, param1, param2, options),
      fill: ({ buffer }) => storeWords(lastParams, wordsIn(buffer)),
    };
  };
  return {
    SETMODE: async (file, fn, param1, param2, lastParams) =>
      files.transfer(file, { ...setmode(file, fn, param1, param2, lastParams), tag: 0, isWaited: true }),
    SETMODENOWAIT: async (file, fn, param1, param2, lastParams, tag) =>
      files.transfer(file, { ...setmode(file, fn, param1, param2, lastParams), tag }),
    async SETPARAM(file, fn, params, paramCount, lastParams, lastCount, most, tag = -1) {
      checkRefs({ lastCount });
      const count = paramCount ?? params?.length;
      const lastMax = most ?? Math.min(DEFAULT_LAST_MAX, lastParams?.length ?? DEFAULT_LAST_MAX);
      const value = (): Uint8Array | undefined => params?.subarray(0, count);
      return files.transfer(file, {
        operation: 'setparam',
        tag,
        buffer: lastParams,
        isWaited: tag === -1 || tag === 0xffffffff,
        fault:
          (params === undefined ? undefined : checkCount(params, 'paramCount', count)) ??
          (lastParams === undefined ? undefined : checkCount(lastParams, 'lastMax', lastMax)),
        wait: async () => resultOf(await process.setparam(file, fn, value(), { lastMax })),
        post: (options) => process.setparam(file, fn, value(), { ...options, lastMax }),
        fill: (result) => filling(lastParams, lastCount)(result, true),
      });
    },
  };
}
