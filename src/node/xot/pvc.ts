/** Keeps one PVC connected: sets it up in either role, and tries again with back-off. */
import { BackOff } from '../../base/back-off';
import type { Timer } from '../../base/clock';
import { show, toError, type X25Error } from '../../base/errors';
import type { Modulo } from '../../codec/packet-types';
import { decodePvcSetup, encodePvcSetup, isPvcSetup, PVC_STATUS, type PvcSetup } from '../../codec/xot';
import { transportError } from '../failure';
import { XotConnection } from './connection';
import type { ChannelUser, XotContext } from './context';
import { dial } from './dial';
import { PvcChannel } from './pvc-channel';
import {
  describeStatus,
  flowValues,
  isSameName,
  judgeReply,
  judgeRequest,
  type PvcTerms,
  setupRequest,
  suspectedSetting,
} from './pvc-setup';
import { moduloOf } from './relay';

export class Pvc implements ChannelUser {
  readonly terms: PvcTerms;
  readonly #context: XotContext;
  readonly #channel: PvcChannel;
  readonly #timer: Timer;
  readonly #backOff: BackOff;
  /** Our own attempt, until its PVC Setup is answered. */
  #connecting: XotConnection | undefined;
  #lastFailure: X25Error | undefined;

  constructor(context: XotContext, terms: PvcTerms) {
    this.terms = terms;
    this.#context = context;
    this.#channel = new PvcChannel(context, terms, (reason) => this.#failed(reason));
    this.#timer = context.line.clock.timer(() => this.connect());
    this.#backOff = new BackOff(context.settings.reconnectDelay, context.settings.maxReconnectDelay);
  }

  connect(): void {
    const { gateways, channel } = this.terms;
    if (!gateways) return;
    const { settings, line } = this.#context;
    const connection = new XotConnection(this.#context, `for the PVC on channel ${channel}`);
    this.#connecting = connection;
    connection.user = {
      receive: (packet): void => this.#takeReply(connection, packet),
      lost: (reason): void => this.#failed(reason),
      hurry: (): void => (this.#channel.hasUndelivered ? undefined : connection.close()),
    };
    const tried = (_: unknown, error: Error | undefined): void => {
      if (error) return;
      const what = `was dropped: its PVC Setup had no answer within connectTimeout (${settings.connectTimeout} ms)`;
      connection.setDeadline(settings.connectTimeout, () => connection.fail(what));
    };
    dial(this.#context, connection, { gateways, tried }, encodePvcSetup(setupRequest(this.terms, line.modulo)));
  }

  /** Answers a request that names this PVC. */
  answer(connection: XotConnection, request: PvcSetup, modulo: Modulo | undefined): void {
    const status = this.#channel.isConnected ? PVC_STATUS.configurationMismatch : judgeRequest(request, this.terms);
    const reply = { ...request, ...flowValues(this.terms), status };
    if (status !== PVC_STATUS.ok) {
      refuse(this.#context, connection, request, reply);
    } else if (this.#connecting?.isAttached) {
      // Both ends connected at once. If the far end closes ours too, the random back-off makes one retry first.
      connection.close();
    } else {
      this.#connecting?.close();
      this.#channel.endDelivery();
      connection.send(encodePvcSetup(reply));
      this.#connected(connection, modulo);
    }
  }

  fromLine(packet: Buffer): void {
    this.#channel.fromLine(packet);
  }

  restart(): void {
    this.#channel.restart();
  }

  stop(): void {
    this.#timer.stop();
  }

  /** The transport's last connection has gone. */
  finish(): void {
    this.#channel.finish(this.#lastFailure);
  }

  #takeReply(connection: XotConnection, packet: Buffer): void {
    if (!isPvcSetup(packet)) return;
    const reply = decodeOrDrop(connection, packet);
    if (!reply) return;
    const status = judgeReply(reply, this.terms);
    if (status === PVC_STATUS.ok) this.#connected(connection, moduloOf(packet));
    else connection.fail(`was refused with ${explain(this.#context, status, reply, this.terms.window)}`);
  }

  #connected(connection: XotConnection, modulo: Modulo | undefined): void {
    connection.clearDeadline();
    this.#timer.stop();
    this.#backOff.reset();
    this.#connecting = this.#lastFailure = undefined;
    this.#context.pvcChanged(this.terms.channel, undefined);
    this.#channel.connect(connection, modulo);
  }

  #failed(reason: X25Error): void {
    this.#connecting = undefined;
    this.#lastFailure = reason;
    this.#context.pvcChanged(this.terms.channel, reason);
    if (this.#context.isClosing || !this.terms.gateways) return;
    this.#timer.start(this.#backOff.next() * (1 - Math.random() / 2));
  }
}

/** Gives a connection that begins with a PVC Setup to the PVC that it names, or refuses it. */
export function answerSetup(
  context: XotContext,
  pvcs: readonly Pvc[],
  connection: XotConnection,
  packet: Buffer,
): void {
  const request = decodeOrDrop(connection, packet);
  if (!request) return;
  const onInterface = pvcs.filter(({ terms }) => isSameName(terms.interface, request.responderName));
  const pvc = onInterface.find(({ terms }) => terms.channel === request.responderChannel);
  const status = onInterface.length > 0 ? PVC_STATUS.noSuchPvc : PVC_STATUS.noSuchInterface;
  if (pvc) pvc.answer(connection, request, moduloOf(packet));
  else refuse(context, connection, request, { ...request, status });
}

function refuse(context: XotContext, connection: XotConnection, request: PvcSetup, reply: PvcSetup): void {
  const from = `${show(request.initiatorName)} channel ${request.initiatorChannel}`;
  const to = `${show(request.responderName)} channel ${request.responderChannel}`;
  const status = explain(context, reply.status, request, reply.incomingWindow);
  context.refused(transportError(`${connection.name}, a PVC from ${from} to ${to}, was refused with ${status}`));
  connection.send(encodePvcSetup(reply));
  connection.close();
}

/** Puts a refusal into words, and warns the line if one of its settings may be the cause. */
function explain({ line }: XotContext, status: number, theirs: PvcSetup, ourWindow: number): string {
  const text = describeStatus(status, theirs);
  const setting = suspectedSetting(status, theirs, ourWindow);
  if (setting) line.mismatched?.(setting, `an XOT PVC was refused with ${text}`);
  return text;
}

function decodeOrDrop(connection: XotConnection, packet: Buffer): PvcSetup | undefined {
  try {
    return decodePvcSetup(packet);
  } catch (thrown) {
    connection.fail(`was dropped: ${toError(thrown).message}`, thrown);
    return undefined;
  }
}
