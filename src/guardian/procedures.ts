import type { ConditionCode, FileName, Ref, Words } from './values';

type Code = Promise<ConditionCode>;

/**
 * The Guardian procedures of one process, with their arguments in Guardian's order. Write `undefined` for one that is
 * left out. They need no `this`. Each that returns a promise must be awaited, even where it is nowait.
 */
export interface Guardian {
  /** Sets `file`, or makes it -1. `flags` has the access in `<4:5>`, the exclusion in `<10:11>` and the depth in `<12:15>`. */
  OPEN(name: FileName, file: Ref, flags?: number, syncDepth?: number): Code;
  /** Gives an error number. Option `<1>` makes the open nowait, and `<14>` asks for C-series messages. */
  FILE_OPEN_(
    name: FileName,
    file: Ref,
    access?: number,
    exclusion?: number,
    nowaitDepth?: number,
    syncDepth?: number,
    options?: number,
  ): Promise<number>;
  /** Cancels the file's requests. A subdevice's last close clears its call. */
  CLOSE(file: number): Code;
  /** CLOSE, giving an error number. */
  FILE_CLOSE_(file: number): Promise<number>;

  /** Reads into `buffer`. On a nowait file AWAITIO fills it, and gives the count. */
  READ(file: number, buffer: Uint8Array, readCount: number, countRead?: Ref, tag?: number): Code;
  /** Writes the first `writeCount` bytes of `buffer`. */
  WRITE(file: number, buffer: Uint8Array, writeCount: number, countWritten?: Ref, tag?: number): Code;
  /** Writes from `buffer`, and then reads into it. */
  WRITEREAD(
    file: number,
    buffer: Uint8Array,
    writeCount: number,
    readCount: number,
    countRead?: Ref,
    tag?: number,
  ): Code;
  /** 11 waits for a call, 17 places one, and 12 clears it. None of them uses `parameter`. */
  CONTROL(file: number, operation: number, parameter?: number, tag?: number): Code;
  /** Is waited, even on a nowait file. `lastParams` gets the two previous words. */
  SETMODE(file: number, fn: number, param1?: number, param2?: number, lastParams?: Words): Code;
  /** On a nowait file AWAITIO completes it, and fills `lastParams`. On a waited file it is SETMODE. */
  SETMODENOWAIT(file: number, fn: number, param1?: number, param2?: number, lastParams?: Words, tag?: number): Code;
  /** Without `params` it only fetches. It is nowait only on a nowait file, and with a tag other than -1. */
  SETPARAM(
    file: number,
    fn: number,
    params?: Uint8Array,
    paramCount?: number,
    lastParams?: Uint8Array,
    lastCount?: Ref,
    lastMax?: number,
    tag?: number,
  ): Code;
  /**
   * Completes a nowait request of `file`, or with -1 of any file, and sets `file` to the request's. The limit is in
   * hundredths of a second. When a limit above 0 runs out on one file, its oldest request is cancelled.
   */
  AWAITIO(file: Ref | number, buffer?: Ref<Uint8Array>, count?: Ref, tag?: Ref, limit?: number): Code;
  /** The same as READ. */
  READX: Guardian['READ'];
  /** The same as WRITE. */
  WRITEX: Guardian['WRITE'];
  /** The same as WRITEREAD. */
  WRITEREADX: Guardian['WRITEREAD'];
  /** The same as AWAITIO. */
  AWAITIOX: Guardian['AWAITIO'];
  /** Drops the file's oldest nowait request. */
  CANCEL(file: number): ConditionCode;
  /** Drops the oldest that has this tag. With no tag, or 0, it is CANCEL. */
  CANCELREQ(file: number, tag?: number): ConditionCode;

  /** The file's last error, or 16 if it is not open. File -1 has that of the latest open, or AWAITIO on any file. */
  FILEINFO(file: number, error?: Ref, internalName?: Uint8Array, logicalDevice?: Ref, devtype?: Ref): ConditionCode;
  /** FILEINFO with the name as text, and five words of type. It gives an error number of its own. */
  FILE_GETINFO_(
    file: number,
    lastError?: Ref,
    name?: Uint8Array | Ref<string>,
    nameLength?: Ref,
    typeInfo?: Words,
    flags?: Ref,
  ): number;
  /** `devtype` has the type in `<4:9>`, the subtype in `<10:15>`, and `<1>` for a subdevice. An unknown name gives zeros. */
  DEVICEINFO(name: FileName, devtype: Ref, recordLength: Ref): ConditionCode;
  /** Gives an error number. `typeInfo` gets the type, the subtype and three words of -1. It cannot be nowait. */
  FILE_GETINFOBYNAME_(
    name: FileName,
    typeInfo?: Words,
    recordLength?: Ref,
    options?: number,
    tagOrTimeout?: number,
    flags?: Ref,
  ): number;
  /** Makes an internal name, and gives the length of the external one, or 0. `defaults` is from the startup message. */
  FNAMEEXPAND(external: FileName, internal: Uint8Array, defaults?: Uint8Array): number;
  /** Makes an external name, without a system, and gives its length, or 0. */
  FNAMECOLLAPSE(internal: FileName, external: Uint8Array | Ref<string>): number;

  /** Queues message -22 on `$RECEIVE` after that many hundredths. CCG: an argument is invalid. CCL: no timer is free. */
  SIGNALTIMEOUT(time: number, param1?: number, param2?: number, tag?: Ref): ConditionCode;
  /** Stops a timer, or with -1 all. CCG: there is no such timer. */
  CANCELTIMEOUT(tag: number): ConditionCode;
  /** Waits for that many hundredths of a second. */
  DELAY(time: number): Code;
  /** Closes the process's files, stops its timers and calls `onStop(0)`. It returns, so follow it with `return`. */
  STOP(): void;
  /** The same, with `onStop(1)`. */
  ABEND(): void;
}
