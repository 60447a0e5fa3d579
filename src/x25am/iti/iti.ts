/** The Interactive Terminal Interface: an application's view of a terminal behind a PAD. */
import type { VirtualCircuit } from '../../circuits/circuit';
import { SETMODE } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import type { OpenFile } from '../file-system/open-file';
import type { Request } from '../file-system/request';
import { countFault, type Loss, type Protocol } from '../subdevice/protocol';
import { finishSetmode, restoreShared } from '../subdevice/setmode';
import type { Subdevice } from '../subdevice/subdevice';
import { STORED_MODES, type StoredMode, terminalModeFault } from './setmode';
import { setparam } from './setparam';
import { ItiState } from './state';
import { Session } from './terminal-call';

export class Iti implements Protocol {
  readonly readsCalls = false;
  readonly #subdevice: Subdevice;
  readonly #state: ItiState;
  #session: Session | undefined;
  #wasConnected = false;

  constructor(subdevice: Subdevice) {
    this.#subdevice = subdevice;
    this.#state = new ItiState(subdevice);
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
    this.#session?.pump();
  }

  read(request: Request): void {
    this.#transfer(request);
  }

  write(request: Request): void {
    this.#transfer(request);
  }

  disconnect(request: Request): void {
    const { connection } = this.#subdevice;
    const session = this.#liveSession;
    if (!session) {
      connection.disconnect(request);
      return;
    }
    connection.finishWhenCleared(request);
    session.invitation.want();
    session.pump();
  }

  setmode(request: Request): boolean {
    const { code, param1 } = request;
    const stored = STORED_MODES[code];
    const session = this.#liveSession;
    if (code === SETMODE.TERMINAL_MODE && param1 !== undefined && session && this.#state.modes.hasPageMode) {
      const fault = terminalModeFault(this.#state, request);
      if (fault) request.fail(fault);
      else session.changeMode(request);
    } else if (code === SETMODE.LINE_SPEED) this.#sessionFor(request)?.speed.ask(request);
    else if (code === SETMODE.RESTORE) this.#restore(request);
    else if (stored) this.#watchingBreakOwner(() => this.#store(stored, request));
    else return false;
    return true;
  }

  setparam(request: Request): boolean {
    return this.#watchingBreakOwner(() => setparam(this.#state, request));
  }

  began(circuit: VirtualCircuit): void {
    this.failAll(failure('DISCONNECTED', 'the subdevice has a new circuit'));
    this.#session = new Session(this.#state, circuit);
    this.#wasConnected = false;
  }

  connected(): void {
    this.#wasConnected = true;
    this.#session?.pad.sendSet(false);
    this.#session?.pump();
  }

  readable(): void {
    this.#session?.pump();
  }

  interrupted(): void {
    this.#subdevice.connection.circuit?.confirmInterrupt();
    this.#session?.pad.interrupted();
    this.#session?.pump();
  }

  reset({ failure: why, isKnown }: Loss): void {
    this.#session?.reset(why, isKnown);
  }

  ended({ failure: why }: Loss): void {
    this.failAll(why);
    this.#session = undefined;
    this.#state.breaks.isRestricted = false;
    // Page mode that was asked for ahead of a call outlasts an attempt that fails.
    if (this.#wasConnected) this.#state.modes.isPage = false;
  }

  failAll(why: Failure): void {
    this.#session?.failAll(why);
  }

  get #liveSession(): Session | undefined {
    return this.#subdevice.connection.obstacle ? undefined : this.#session;
  }

  /** Fails the request if there is no terminal to talk to. */
  #sessionFor(request: Request): Session | undefined {
    const { obstacle } = this.#subdevice.connection;
    if (obstacle) request.fail(obstacle);
    return this.#liveSession;
  }

  #transfer(request: Request): void {
    const fault =
      countFault(request, this.#subdevice.line.config.maxiosize) ?? this.#state.breaks.refusalFor(request.file);
    if (fault) request.fail(fault);
    else this.#sessionFor(request)?.transfer(request);
  }

  #store({ get, set, sendsSet }: StoredMode, request: Request): void {
    const previous = get(this.#state, request);
    const isFetch = request.param1 === undefined && request.param2 === undefined;
    const fault = isFetch ? undefined : set(this.#state, request);
    if (fault) request.fail(fault);
    else finishSetmode(request, ...previous);
    const session = this.#session;
    if (isFetch || fault || !sendsSet || !session || this.#state.modes.isPage) return;
    session.pad.queueSet();
    if (sendsSet === 'atOnce') session.pad.releaseSet();
    session.pump();
  }

  #restore(request: Request): void {
    const { isPage } = this.#state.modes;
    const session = this.#liveSession;
    restoreShared(this.#subdevice, request);
    this.#state.restore();
    this.#session?.pad.queueSet();
    if (!session) {
      finishSetmode(request);
      return;
    }
    // The terminal leaves page mode only after the writes that were issued for it.
    this.#state.modes.isPage = isPage;
    session.changeMode(request);
  }

  /** The PAD is to report BREAK only while it has an owner. */
  #watchingBreakOwner<Result>(work: () => Result): Result {
    const wasOwned = this.#state.breaks.ownerId !== 0;
    const result = work();
    if (wasOwned !== (this.#state.breaks.ownerId !== 0)) this.#session?.pad.queueSet();
    return result;
  }
}
