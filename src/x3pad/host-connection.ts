/** Joins the PAD to a PTP subdevice in mode 3, using nothing but the procedures that any application has. */
import { Buffer } from 'buffer';
import { deferred, ignore, orAbort } from '../base/async';
import { isError, toError } from '../base/errors';
import { type Pad, X29_PROTOCOL_ID } from '../pad/pad';
import { allWithParity } from '../pad/parity';
import { CONTROL, DISCONNECT_REASON, GUARDIAN_ERROR, SETMODE, SETPARAM } from '../x25am/basics/constants';
import { GuardianError } from '../x25am/basics/errors';
import { MCW, MCW_LENGTH } from '../x25am/ptp/mcw';
import type { X25AM } from '../x25am/x25am';
import type { Clearing } from './clearing';
import type { SubdeviceName } from './run-command';
import type { Settings } from './settings';

const PACKET_MODE = 2;
const BLOCK_MODE = 3;
const RESET_REQUEST: readonly number[] = [0x1b, 0];
const LARGEST_PACKET = 4096;
const PVC_POLL_MS = 1000;

export interface HostConnectionOwner {
  readonly settings: Settings;
  onConnected(incoming: boolean): void;
  onData(data: Buffer): Buffer;
  onReset(): void;
  /** `unsent` counts the bytes for the host that never left. */
  onCleared(clearing: Clearing, asked: boolean, unsent: number): void;
  /** The subdevice can no longer be used. */
  onFailure(error: Error): void;
}

interface Call {
  readonly address: string;
  readonly readCount: number;
  /** Cancels the reads and writes in progress. */
  io: AbortController;
  /** Set while the subdevice is out of mode 3. */
  resetting: Promise<void> | undefined;
  interrupting: boolean;
}

export class HostConnection {
  /** Goes up whenever a packet moves, in either direction. */
  traffic = 0;
  readonly #am: X25AM;
  readonly #name: SubdeviceName;
  readonly #pad: Pad;
  readonly #owner: HostConnectionOwner;
  #file = -1;
  #userData: Buffer = Buffer.from(X29_PROTOCOL_ID);
  #call: Call | undefined;
  #listener: AbortController | undefined;
  /** The CONTROL in progress, which has to end before the next may start. */
  #control: Promise<void> = Promise.resolve();
  #cleared: Promise<void> = Promise.resolve();
  #wantsCalls = false;
  #closed = false;

  constructor(am: X25AM, name: SubdeviceName, owner: HostConnectionOwner) {
    this.#am = am;
    this.#name = name;
    this.#pad = owner.settings.pad;
    this.#owner = owner;
  }

  /** The other party's address while a call is up. */
  get address(): string | undefined {
    return this.#call?.address;
  }

  async open(): Promise<void> {
    this.#file = await this.#am.open(this.#name, { exclusion: 'exclusive' });
    await this.#am.setmode(this.#file, SETMODE.DATA_MODE, BLOCK_MODE);
    const configured = await this.#am.setparam(this.#file, SETPARAM.CALL_USER_DATA);
    const isX29 = configured.length >= X29_PROTOCOL_ID.length && configured[0] === X29_PROTOCOL_ID[0];
    this.#userData = isX29 ? configured : Buffer.concat([this.#userData, configured.subarray(X29_PROTOCOL_ID.length)]);
    this.#wantsCalls = true;
    this.#listen();
  }

  /** Closing the subdevice clears any call, and does not wait for the confirmation. */
  async close(): Promise<void> {
    this.#closed = true;
    void this.#stopListening();
    if (this.#call) this.#end(this.#call, {}, true);
    if (this.#file >= 0) await this.#am.close(this.#file);
  }

  /** Gives `'busy'` if another call is up, and the reason if this one fails. */
  async call(address: string, signal: AbortSignal): Promise<Clearing | 'busy' | 'connected'> {
    try {
      await orAbort(this.#stopListening(), signal);
      if (this.#call) return 'busy';
      await this.#am.setparam(this.#file, SETPARAM.REMOTE_ADDRESS, address);
      await this.#setProtocolId();
      await this.#am.control(this.#file, CONTROL.CALL, { signal });
      this.#connect(address, false);
      return 'connected';
    } catch (error) {
      if (signal.aborted) return {};
      if (isFatal(error)) throw error;
      return clearingOf(error);
    } finally {
      this.#wantsCalls = true;
      this.#listen();
    }
  }

  /** Resolves once the last Clear of ours has been confirmed. */
  clear(clearing: Clearing = {}): Promise<void> {
    const call = this.#call;
    if (!call) return this.#cleared;
    this.#cleared = Promise.resolve(call.resetting)
      .then(() => this.#am.control(this.#file, CONTROL.DISCONNECT))
      .then(ignore, (error) => this.#check(error));
    this.#control = this.#cleared;
    this.#end(call, clearing, !clearing.invited);
    return this.#cleared;
  }

  /** A BREAK while the last one's interrupt is still waiting to leave adds nothing to it. */
  interrupt(): void {
    const call = this.#call;
    if (!call || call.interrupting) return;
    call.interrupting = true;
    void this.#write(call, MCW.INTERRUPT, Buffer.alloc(1)).then(() => {
      call.interrupting = false;
    });
  }

  /** Set for every call, since an incoming one replaces the user data with its own. */
  async #setProtocolId(): Promise<void> {
    try {
      await this.#am.setparam(this.#file, SETPARAM.CALL_USER_DATA, this.#userData);
    } catch (error) {
      if (!failedWith(error, GUARDIAN_ERROR.NOT_ALLOWED)) throw error;
      // On networks that carry the port in the user data, only its first four bytes are the application's.
      await this.#am.setparam(this.#file, SETPARAM.PROTOCOL_ID, Buffer.from(X29_PROTOCOL_ID));
    }
  }

  #listen(): void {
    if (this.#call || this.#listener || !this.#wantsCalls) return;
    const listener = new AbortController();
    const { signal } = listener;
    this.#listener = listener;
    this.#control = this.#control.then(async () => {
      try {
        await this.#am.control(this.#file, CONTROL.WAIT_FOR_CALL, { signal });
        await this.#untilUsable(signal);
        const caller = await this.#am.setparam(this.#file, SETPARAM.REMOTE_ADDRESS);
        if (!this.#closed) this.#connect(caller.toString('latin1'), true);
      } catch (error) {
        if (!signal.aborted) return this.#owner.onFailure(toError(error));
      }
      this.#listener = undefined;
      this.#listen();
    });
  }

  /** On a PVC, CONTROL 11 completes at once even while the line is down. */
  async #untilUsable(signal: AbortSignal): Promise<void> {
    for (;;) {
      const { channel, callState } = this.#am.status(this.#name);
      if (channel === undefined || (callState !== 'idle' && callState !== 'outOfOrder')) return;
      const { promise, resolve } = deferred();
      const timer = this.#am.clock.timer(resolve);
      timer.start(PVC_POLL_MS);
      await orAbort(promise, signal).finally(() => timer.stop());
    }
  }

  #stopListening(): Promise<void> {
    this.#wantsCalls = false;
    this.#listener?.abort();
    return this.#control;
  }

  #connect(address: string, incoming: boolean): void {
    const { sending, receiving } = this.#am.status(this.#name);
    // With room for just one packet, a READ ends at each. A host may send M = 1 for ever.
    const readCount = MCW_LENGTH + (receiving?.packetSize ?? LARGEST_PACKET);
    const call: Call = { address, readCount, io: new AbortController(), resetting: undefined, interrupting: false };
    this.#call = call;
    this.#pad.connect({
      packetSize: sending?.packetSize ?? LARGEST_PACKET,
      send: (data, q, done) => {
        const bytes = q ? data : allWithParity(data, this.#owner.settings.parity);
        void this.#write(call, q ? MCW.Q : 0, bytes).then(done);
      },
      interrupt: () => this.interrupt(),
      reset: () => this.#reset(call),
      clear: () => void this.clear({ invited: true }),
    });
    this.#owner.onConnected(incoming);
    void this.#readAll(call);
  }

  #end(call: Call, clearing: Clearing, asked: boolean): void {
    if (call !== this.#call) return;
    this.#call = undefined;
    call.io.abort();
    this.#owner.onCleared(clearing, asked, this.#pad.disconnect());
    this.#listen();
  }

  async #readAll(call: Call): Promise<void> {
    const pad = this.#pad;
    for (;;) {
      await new Promise<void>((resolve) => pad.watchers.when(() => pad.canReceive || call !== this.#call, resolve));
      if (call.resetting) await call.resetting;
      if (call !== this.#call) return;
      const { signal } = call.io;
      try {
        const { buffer } = await this.#am.read(this.#file, call.readCount, { signal });
        if (call === this.#call) this.#deliver(buffer);
      } catch (error) {
        if (signal.aborted) continue;
        if (failedWith(error, GUARDIAN_ERROR.RESET)) this.#owner.onReset();
        else if (isFatal(error)) return this.#owner.onFailure(toError(error));
        else this.#end(call, clearingOf(error), false);
      }
    }
  }

  #deliver(buffer: Buffer): void {
    const bits = buffer[1] ?? 0;
    const data = buffer.subarray(MCW_LENGTH);
    this.traffic++;
    if (bits & MCW.INTERRUPT) return;
    if (bits & MCW.Q) this.#pad.receive(data, true, (bits & MCW.M) !== 0);
    else this.#pad.receive(this.#owner.onData(data));
  }

  /** Says whether it was sent. The reader reports why not, once it has shown what came before. */
  async #write(call: Call, bits: number, data: Buffer): Promise<boolean> {
    if (call.resetting) await call.resetting;
    const { signal } = call.io;
    try {
      await this.#am.write(this.#file, Buffer.concat([Buffer.from([0, bits]), data]), { signal });
      this.traffic++;
      return true;
    } catch (error) {
      if (!signal.aborted) this.#check(error);
      return false;
    }
  }

  /** Only mode 2 can ask for a reset, and the mode can change only while nothing is pending. */
  #reset(call: Call): void {
    // A second Reset could draw a second confirmation, which would be a protocol error.
    if (call.resetting || this.#am.status(this.#name).callState === 'resetting') return;
    call.io.abort();
    call.io = new AbortController();
    const { signal } = call.io;
    const reset = async (): Promise<void> => {
      await this.#am.setmode(this.#file, SETMODE.DATA_MODE, PACKET_MODE);
      await this.#am
        .write(this.#file, Buffer.from(RESET_REQUEST), { signal })
        .finally(() => this.#am.setmode(this.#file, SETMODE.DATA_MODE, BLOCK_MODE));
    };
    call.resetting = reset()
      .catch((error) => signal.aborted || this.#check(error))
      .then(() => {
        call.resetting = undefined;
      });
  }

  #check(error: unknown): void {
    if (!this.#closed && isFatal(error)) this.#owner.onFailure(toError(error));
  }
}

function failedWith(error: unknown, number: number): boolean {
  return error instanceof GuardianError && error.error === number;
}

/** Whether it says more than that the call is in trouble. */
function isFatal(error: unknown): boolean {
  const { DISCONNECTED, RESET, RESET_FAILED, WRONG_STATE } = GUARDIAN_ERROR;
  return ![DISCONNECTED, RESET, RESET_FAILED, WRONG_STATE].some((number) => failedWith(error, number));
}

function clearingOf(error: unknown): Clearing {
  if (!(error instanceof GuardianError) || error.reason !== DISCONNECT_REASON.CLEAR_RECEIVED) {
    return { explanation: toError(error).message };
  }
  const explanation = isError(error.cause) ? error.cause.message : undefined;
  return { cause: error.clearCause, diagnostic: error.diagnostic, explanation };
}
