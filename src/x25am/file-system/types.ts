import type { Buffer } from 'buffer';
import type { Operation } from '../basics/errors';

/** What a request gave. */
export interface Completion {
  /** The file number, which tells whose request it was after `awaitio(-1)`. */
  readonly file: number;
  /** The procedure that was called, such as `'read'`. */
  readonly operation: Operation;
  /** The request's tag, or 0 for a waited one. */
  readonly tag: number;
  /** How many calls the subdevice has had. Pass it back as `{ call }` to tie a reply to this call. */
  readonly call: number;
  /**
   * 0, or 1 for end of file. Every other error is thrown. A read of `$RECEIVE` alone can also give 6, which this type
   * leaves out so that programs that switch over it still compile: compare with `GUARDIAN_ERROR.SYSTEM_MESSAGE`.
   */
  readonly error: 0 | 1;
  /** Exactly the bytes read, MCW included. After a nowait `setmode` or `setparam`, the previous value. */
  readonly buffer: Buffer;
  /** The bytes read, or for a write the bytes written. */
  readonly count: number;
  /** Bytes that were thrown away because they did not fit, which the manual does not count as an error. */
  readonly dropped: number;
}

/** Options of a request that is waited for. */
export interface WaitedOptions {
  /** Absent: a tag makes the request nowait. */
  tag?: undefined;
  /** Fails the request with error 140 once this call is over. */
  call?: number | undefined;
  /** Cancels the request, which then rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
}

/** Options of a nowait request, whose result comes from `awaitio`. */
export interface NowaitOptions {
  /** Any 32-bit integer. `awaitio` hands it back. */
  tag: number;
  /** Fails the request with error 140 once this call is over. */
  call?: number | undefined;
}

/** A further option of `setparam`. */
export interface SetparamOptions {
  /** The most bytes of the previous value to return: 256 by default. */
  lastMax?: number | undefined;
}

export type Access = 'read-write' | 'read-only' | 'write-only';
export type Exclusion = 'shared' | 'exclusive';

/** Options of `open`. Access and exclusion also take Guardian's numbers. */
export interface OpenOptions {
  /** How many tagged requests may be outstanding, 1 to 15. By default 0: a waited file. */
  nowait?: number | undefined;
  /**
   * Makes the open itself nowait, as option `<1>` of FILE_OPEN_ does: `awaitio` gives its result, with tag -30, and
   * must do so before any I/O. If that result is an error, close the file.
   */
  nowaitOpen?: boolean | undefined;
  /** 0 or `'read-write'` (the default), 1 or `'read-only'`, 2 or `'write-only'`. */
  access?: Access | 'read' | 'write' | 0 | 1 | 2 | undefined;
  /** 0 or `'shared'` (the default), 1 or `'exclusive'`, 3 or `'protected'`, which here means shared. */
  exclusion?: Exclusion | 'protected' | 0 | 1 | 3 | undefined;
  /** On `$RECEIVE`: the break message is the C series' -20, and not the D series' -105. */
  cSeries?: boolean | undefined;
}

/** What `deviceinfo` gives. */
export interface DeviceInfo {
  /** 9 for PTP, 6 for a terminal, 2 for `$RECEIVE`, and by default 0 for a device of your own. */
  readonly type: number;
  /** The second number of DEVTYPE. */
  readonly subtype: number;
  /** RECSIZE, which limits nothing. */
  readonly recordLength: number;
}

/**
 * A file of your own, for `addDevice`. It gets one read and one write at a time. The signal fires when the request is
 * cancelled, and the next one then starts at once. What a function throws or rejects with becomes error 100.
 */
export interface UserDevice {
  /** Gives one record of up to `count` bytes, or `null` at the end of the file. */
  read?(count: number, signal: AbortSignal): PromiseLike<Uint8Array | null> | Uint8Array | null;
  /** Writes one record, and may return a promise. The bytes are yours to keep. */
  write?(bytes: Uint8Array, signal: AbortSignal): unknown;
  /** Used in place of `write` for the first half of a WRITEREAD. */
  prompt?(bytes: Uint8Array, signal: AbortSignal): unknown;
  /** For `deviceinfo`: by default (0,0), which is a process. */
  readonly devtype?: readonly [type: number, subtype: number] | undefined;
  /** For `deviceinfo`: 132 by default. */
  readonly recsize?: number | undefined;
}

/** What `fileinfo` gives. For -1, or a file that is not open, only the first three fields. */
export interface FileInfo {
  /** The number that was asked about. */
  readonly file: number;
  /** The error of the file's latest operation, 0 after a success, or 16 if the file is not open. */
  readonly error: number;
  /** That error as a condition code: 0 is CCE, 1 to 9 are CCG, and the rest CCL. */
  readonly condition: 'CCE' | 'CCG' | 'CCL';
  /** The subdevice's full name, in upper case. */
  readonly name?: string;
  /** Its DEVTYPE: (9,0) for PTP, and (6,n) for ITI. */
  readonly devtype?: readonly [type: number, subtype: number];
  /** Its RECSIZE, which limits nothing. */
  readonly recsize?: number;
  /** The nowait depth, or 0 for a waited file. */
  readonly nowait?: number;
  /** As it was opened. */
  readonly access?: Access;
  /** As it was opened. A protected open is shared. */
  readonly exclusion?: Exclusion;
  /** Nowait requests that `awaitio` has yet to return. */
  readonly outstanding?: number;
}
