import type { Clock } from '../../base/clock';
import type { PacketLayer } from '../../circuits/packet-layer';
import { CONTROL, DISCONNECT_REASON, GUARDIAN_ERROR, SETPARAM } from '../basics/constants';
import { type Failure, failure } from '../basics/errors';
import { type CallInfo, type Notice, operatorEvent } from '../basics/events';
import type { Codes } from '../basics/setparam-values';
import type { History, Settings } from '../basics/settings';
import type { Given } from '../config/changes';
import type { LineConfig, SubdeviceConfig } from '../config/config';
import { conflictWith } from '../file-system/local-device';
import type { Device, OpenFile } from '../file-system/open-file';
import { Pacing } from '../file-system/pacing';
import type { Request } from '../file-system/request';
import { CallControl } from './call-control';
import { configuredSettings } from './configured-settings';
import type { Protocol, ProtocolHost, Protocols } from './protocol';
import { setmode } from './setmode';
import { setparam } from './setparam';

export type ObjectState = 'STARTED' | 'STOPPED';

/** What lines and subdevices need of the `X25AM`. */
export interface Host {
  readonly clock: Clock;
  readonly protocols: Protocols;
  /** An event that comes with every call is put together only if someone listens. */
  listensFor(event: Notice[0]): boolean;
  /** Emits an event soon, on the `X25AM` and on `process` too. */
  announce(notice: Notice, process?: object): void;
}

/** What a subdevice needs of its line. */
export interface SubdeviceLine {
  readonly name: string;
  readonly host: Host;
  readonly config: LineConfig;
  readonly state: ObjectState;
  readonly isXot: boolean;
  readonly linkState: number;
  readonly obstacle: Failure | undefined;
  readonly callsBarred: Failure | undefined;
  readonly manager: PacketLayer | undefined;
  readonly restartCodes: Codes;
  readonly stopReason: number;
  readonly subdevices: ReadonlyMap<string, Subdevice>;
  remove(subdevice: Subdevice): void;
}

/** The SETPARAMs that tell why a call ended. They can be fetched even when that was a stop. */
function isPostMortem({ operation, code, value }: Request): boolean {
  const { CLEAR_CODES, RESET_CODES, RESTART_CODES, DISCONNECT_REASON: REASON } = SETPARAM;
  return (
    operation === 'setparam' && !value && [CLEAR_CODES, RESET_CODES, RESTART_CODES, REASON].some((fn) => fn === code)
  );
}

/** One `$line.#name`: its opens, its settings and its call. It routes each request to the part that does it. */
export class Subdevice implements Device, ProtocolHost {
  readonly name: string;
  /** From 1, in the order in which incoming calls are offered. */
  readonly number: number;
  readonly line: SubdeviceLine;
  readonly files = new Set<OpenFile>();
  readonly connection = new CallControl(this);
  readonly pacing: Pacing;
  given: Given;
  config: SubdeviceConfig;
  settings: Settings;
  /** Absent for NAM and QLLC. */
  protocol: Protocol | undefined;
  state: ObjectState = 'STARTED';
  forbidsOpens = false;
  lastError = 0;
  /** Whether it has written since its last completed read, so that a reset might destroy a reply. */
  #hasWritten = false;

  constructor(name: string, number: number, line: SubdeviceLine, given: Given, config: SubdeviceConfig) {
    this.name = name;
    this.number = number;
    this.line = line;
    this.pacing = new Pacing(line.host.clock);
    this.given = given;
    this.config = config;
    this.settings = configuredSettings(config, given, line.config);
    this.protocol = line.host.protocols[config.protocol]?.(this);
  }

  get call(): number {
    return this.connection.count;
  }

  get callInfo(): CallInfo | undefined {
    return this.connection.info;
  }

  get history(): Readonly<History> {
    return this.connection.history;
  }

  open(file: OpenFile): Failure | undefined {
    const refusal = this.#stopped() ?? this.#refuseOpen(file);
    if (refusal) return refusal;
    this.files.add(file);
    if (this.files.size === 1) this.connection.opened();
    this.protocol?.opened?.(file, this.files.size === 1);
    return undefined;
  }

  close(file: OpenFile): void {
    this.files.delete(file);
    const isLast = this.files.size === 0;
    if (isLast) {
      this.connection.closed(this.#hasWritten);
      this.#hasWritten = false;
      this.restoreSettings();
    }
    this.protocol?.closed(file, isLast);
    if (isLast && this.config.autodelete && this.config.protocol === 'PTP') this.line.remove(this);
  }

  submit(request: Request): void {
    const refusal = this.#stopped();
    if (refusal && !isPostMortem(request)) request.fail(refusal);
    else if (request.call !== undefined && !this.#isCurrent(request)) request.fail(this.#callOver(request.call));
    else if (!this.protocol) request.fail(this.#noProtocol());
    else this.#route(request, this.protocol);
  }

  completed(request: Request): void {
    const hasRead =
      request.operation === 'writeread' ? !this.protocol?.sendsNothing?.(request) : request.operation === 'read';
    if (hasRead) this.#hasWritten = false;
  }

  restoreSettings(): void {
    this.settings = configuredSettings(this.config, this.given, this.line.config);
  }

  setFirstPacketSize(size: number): void {
    this.settings.firstPacketSize = size;
  }

  /** Takes a new configuration, while the subdevice is stopped. */
  configure(given: Given, config: SubdeviceConfig): void {
    this.given = given;
    this.config = config;
    this.restoreSettings();
    // An application that has it open still lays out its buffers for the mode that it chose.
    if (this.files.size === 0) this.protocol = this.line.host.protocols[config.protocol]?.(this);
  }

  start(): void {
    this.state = 'STARTED';
    this.pacing.lift();
    this.bindPvc();
  }

  /** Clears the call and fails every request, now and until the next start, with error 66. */
  stop(reason: number): void {
    this.state = 'STOPPED';
    const detail = `${this.name} was ${reason === DISCONNECT_REASON.ABORTED ? 'aborted' : 'stopped'}`;
    this.connection.notePvc(reason);
    this.connection.clear({ diagnostic: 0 }, { reason, detail, error: GUARDIAN_ERROR.DEVICE_DOWN });
    const holdsInput = this.files.size > 0 && this.protocol?.holdsInput;
    this.failAll(failure('DEVICE_DOWN', detail, reason));
    if (holdsInput || this.protocol?.isWritingRecord) this.connection.abandonPvc();
    this.bindPvc();
    this.warnOfUnreadInput();
  }

  /** A call that the peer has cleared leaves its input here, and the peer takes it for delivered. */
  warnOfUnreadInput(): void {
    if (!this.protocol?.holdsInput || this.connection.circuit) return;
    this.reportLoss('a call has left unread input, which is lost unless it is read after the next start');
  }

  failAll(why: Failure): void {
    this.pacing.lift();
    this.connection.failAll(why);
    this.protocol?.failAll(why);
  }

  /** Joins a started PVC subdevice to its circuit, and parts a stopped one from it. */
  bindPvc(): void {
    const { pvc } = this.config;
    if (pvc === undefined) return;
    this.connection.bind(this.state === 'STARTED' ? this.line.manager?.circuits.get(pvc) : undefined);
  }

  /** Tells the operator of data that is lost and that no request will report. */
  reportLoss(what: string): void {
    const { host, name } = this.line;
    const details = { subdevice: this.name, channel: this.connection.latest?.channel ?? 0 };
    host.announce(['event', operatorEvent('DATA_DROPPED', name, host.clock.now(), what, details)]);
  }

  /** Tells the process that owns BREAK, through its open `owner`, and the `X25AM`. */
  reportBreak(owner: OpenFile, tag: number): void {
    owner.table.receive.postBreak(owner, tag);
    this.line.host.announce(['break', { subdevice: this.name, file: owner.number, tag }], owner.table.process);
  }

  #route(request: Request, protocol: Protocol): void {
    switch (request.operation) {
      case 'read':
        protocol.read(request);
        break;
      case 'write':
      case 'writeread':
        this.#hasWritten ||= !protocol.sendsNothing?.(request);
        protocol.write(request);
        break;
      case 'control':
        this.#control(request, protocol);
        break;
      case 'setmode':
        setmode(this, request);
        break;
      case 'setparam':
        setparam(this, request);
        break;
    }
  }

  #control(request: Request, protocol: Protocol): void {
    const { code } = request;
    if (code !== CONTROL.WAIT_FOR_CALL && code !== CONTROL.DISCONNECT && code !== CONTROL.CALL) {
      request.fail(failure('NOT_ALLOWED', `X25AM has no CONTROL ${code}: its operations are 11, 12 and 17`));
    } else if (this.config.pvc !== undefined) request.finish();
    else if (code === CONTROL.WAIT_FOR_CALL) this.connection.listen(request);
    else if (code === CONTROL.CALL) this.connection.call(request);
    else protocol.disconnect(request);
  }

  /** A read may still take what its call delivered before it ended. The protocol fails it when nothing is left. */
  #isCurrent(request: Request): boolean {
    if (request.call !== this.call) return false;
    if (this.connection.circuit !== undefined || request.operation === 'read') return true;
    return this.protocol?.sendsNothing?.(request) === true;
  }

  #callOver(call: number): Failure {
    const { connection } = this;
    if (call === this.call && connection.obstacle) return connection.obstacle;
    return failure('DISCONNECTED', `the request is for call ${call}, and the subdevice's latest is call ${this.call}`);
  }

  #stopped(): Failure | undefined {
    if (this.state === 'STOPPED') return failure('DEVICE_DOWN', 'the subdevice is stopped');
    return this.line.state === 'STOPPED' ? this.line.obstacle : undefined;
  }

  #noProtocol(): Failure {
    return failure('NOT_ALLOWED', `applications cannot use a ${this.config.protocol} subdevice`);
  }

  #refuseOpen(file: OpenFile): Failure | undefined {
    if (!this.protocol) return this.#noProtocol();
    if (this.forbidsOpens) return failure('OPENS_FORBIDDEN', 'the operator has forbidden opens');
    return conflictWith(this.files, file);
  }
}
