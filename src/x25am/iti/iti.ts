/** The Interactive Terminal Interface: an application's view of a terminal behind a PAD. */
import type { VirtualCircuit } from '../../circuits/circuit';
import { SETMODE } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import type { OpenFile } from '../file-system/open-file';
import type { Request } from '../file-system/request';
import type { ProtocolHost } from '../subdevice/protocol';
import { countFault, type Loss, type Protocol } from '../subdevice/protocol';
import { finishSetmode, restoreShared } from '../subdevice/setmode';
import { STORED_MODES, type StoredMode, terminalModeFault } from './setmode';
import { setparam } from './setparam';
import { ItiState } from './state';
import { TerminalCall } from './terminal-call';

export class Iti implements Protocol {
  readonly readsCalls = false;
  readonly #subdevice: ProtocolHost;
  readonly #state: ItiState;
  #call: TerminalCall | undefined;
  #wasConnected = false;

  constructor(subdevice: ProtocolHost) {
    this.#subdevice = subdevice;
    this.#state = new ItiState(subdevice);
  }

  get holdsInput(): boolean {
    return this.#call?.holdsInput ?? false;
  }

  opened(_file: OpenFile, isFirst: boolean): void {
    if (isFirst) this.#state.restore();
  }

  closed(file: OpenFile, isLast: boolean): void {
    this.#watchingBreakOwner(() => this.#state.breaks.closed(file));
    if (isLast) {
      this.failAll(failure('NOT_OPEN', 'the subdevice was closed'));
      this.#state.restore();
    }
    this.#call?.pump();
  }

  read(request: Request): void {
    this.#transfer(request);
  }

  write(request: Request): void {
    this.#transfer(request);
  }

  disconnect(request: Request): void {
    const { connection } = this.#subdevice;
    const call = this.#liveCall;
    if (!call) {
      connection.disconnect(request);
      return;
    }
    connection.finishWhenCleared(request);
    call.invitation.want();
    call.pump();
  }

  setmode(request: Request): boolean {
    const { code, param1 } = request;
    const stored = STORED_MODES[code];
    const call = this.#liveCall;
    if (code === SETMODE.TERMINAL_MODE && param1 !== undefined && call && this.#state.modes.hasPageMode) {
      const fault = terminalModeFault(this.#state, request);
      if (fault) request.fail(fault);
      else call.changeMode(request);
    } else if (code === SETMODE.LINE_SPEED) this.#callFor(request)?.speed.ask(request);
    else if (code === SETMODE.RESTORE) this.#restore(request);
    else if (stored) this.#watchingBreakOwner(() => this.#store(stored, request));
    else return false;
    return true;
  }

  setparam(request: Request): boolean {
    return this.#watchingBreakOwner(() => setparam(this.#state, request));
  }

  began(circuit: VirtualCircuit): void {
    this.#subdevice.connection.dropsInput('the subdevice was started again');
    this.failAll(failure('DISCONNECTED', 'the subdevice has a new circuit'));
    this.#call = new TerminalCall(this.#state, circuit);
    this.#wasConnected = false;
  }

  connected(): void {
    this.#wasConnected = true;
    this.#call?.pad.sendSet(false);
    this.#call?.pump();
  }

  readable(): void {
    this.#call?.pump();
  }

  interrupted(): void {
    this.#subdevice.connection.circuit?.confirmInterrupt();
    this.#call?.pad.interrupted();
    this.#call?.pump();
  }

  reset({ failure: why, isKnown }: Loss): void {
    this.#call?.reset(why, isKnown);
  }

  ended({ failure: why, isKnown }: Loss): void {
    if (!isKnown) this.#subdevice.connection.dropsInput('the call ended');
    this.failAll(why);
    this.#call = undefined;
    this.#state.breaks.isRestricted = false;
    // Page mode that was asked for ahead of a call outlasts an attempt that fails.
    if (this.#wasConnected) this.#state.modes.isPage = false;
  }

  failAll(why: Failure): void {
    this.#call?.failAll(why);
  }

  get #liveCall(): TerminalCall | undefined {
    return this.#subdevice.connection.obstacle ? undefined : this.#call;
  }

  /** Fails the request if there is no terminal to talk to. */
  #callFor(request: Request): TerminalCall | undefined {
    const { obstacle } = this.#subdevice.connection;
    if (obstacle) request.fail(obstacle);
    return this.#liveCall;
  }

  #transfer(request: Request): void {
    const fault =
      countFault(request, this.#subdevice.line.config.maxiosize) ?? this.#state.breaks.refusalFor(request.file);
    if (fault) request.fail(fault);
    else this.#callFor(request)?.transfer(request);
  }

  #store({ get, set, sendsSet }: StoredMode, request: Request): void {
    const previous = get(this.#state, request);
    const isFetch = request.param1 === undefined && request.param2 === undefined;
    const fault = isFetch ? undefined : set(this.#state, request);
    if (fault) request.fail(fault);
    else finishSetmode(request, ...previous);
    const call = this.#call;
    if (isFetch || fault || !sendsSet || !call || this.#state.modes.isPage) return;
    call.pad.queueSet();
    if (sendsSet === 'atOnce') call.pad.releaseSet();
    call.pump();
  }

  #restore(request: Request): void {
    const { isPage } = this.#state.modes;
    const call = this.#liveCall;
    restoreShared(this.#subdevice, request);
    this.#state.restore();
    this.#call?.pad.queueSet();
    if (!call) {
      finishSetmode(request);
      return;
    }
    // The terminal leaves page mode only after the writes that were issued for it.
    this.#state.modes.isPage = isPage;
    call.changeMode(request);
  }

  /** The PAD is to report BREAK only while it has an owner. */
  #watchingBreakOwner<Result>(work: () => Result): Result {
    const wasOwned = this.#state.breaks.ownerId !== 0;
    const result = work();
    if (wasOwned !== (this.#state.breaks.ownerId !== 0)) this.#call?.pad.queueSet();
    return result;
  }
}
