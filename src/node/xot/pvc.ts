/** Keeps one PVC connected: sets it up in either role, and tries again with back-off. */
import type { Timer } from '../../base/clock';
import { show, toError, X25Error } from '../../base/errors';
import type { VirtualCircuit } from '../../circuits/circuit';
import type { Modulo } from '../../codec/packet-types';
import { decodePvcSetup, encodePvcSetup, isPvcSetup, PVC_STATUS, type PvcSetup } from '../../codec/xot';
import { transportError } from '../failure';
import { XotConnection } from './connection';
import type { XotContext } from './context';
import { dial } from './dial';
import { PvcLeg, type PvcLegOwner } from './pvc-leg';
import {
  describeStatus,
  flowValues,
  isSameName,
  judgeRequest,
  type PvcTerms,
  replyProblem,
  setupRequest,
} from './pvc-setup';

type State =
  | { readonly name: 'waiting' }
  | { readonly name: 'connecting'; readonly connection: XotConnection }
  | { readonly name: 'connected'; readonly leg: PvcLeg }
  /** The connection has gone, and the line is given time to read what came before the reset drops it. */
  | { readonly name: 'delivering'; readonly leg: PvcLeg; readonly reason: X25Error };

const WAITING: State = { name: 'waiting' };

export class Pvc implements PvcLegOwner {
  readonly local: VirtualCircuit;
  readonly terms: PvcTerms;
  readonly modulo: Modulo;
  readonly #context: XotContext;
  readonly #timer: Timer;
  #state: State = WAITING;
  #delay: number;
  #lastFailure: X25Error | undefined;

  constructor(context: XotContext, terms: PvcTerms, local: VirtualCircuit, modulo: Modulo) {
    this.local = local;
    this.terms = terms;
    this.modulo = modulo;
    this.#context = context;
    this.#delay = context.settings.reconnectDelay;
    this.#timer = context.clock.timer(() => {
      if (this.#state.name === 'delivering') this.#detach();
      else this.connect();
    });
  }

  connect(): void {
    const { gateways, channel } = this.terms;
    if (!gateways) return;
    const { connectTimeout } = this.#context.settings;
    const connection = new XotConnection(this.#context, `the XOT connection for the PVC on channel ${channel}`);
    this.#state = { name: 'connecting', connection };
    connection.user = {
      receive: (packet): void => this.#takeReply(connection, packet),
      lost: (reason): void => this.#failed(reason),
      hurry: (): void => (this.local.peek() ? undefined : connection.close()),
    };
    connection.send(encodePvcSetup(setupRequest(this.terms, this.modulo)));
    dial(this.#context, connection, gateways, () =>
      connection.setDeadline(connectTimeout, () =>
        connection.fail(`was dropped: its PVC Setup had no answer within connectTimeout (${connectTimeout} ms)`),
      ),
    );
  }

  /** Answers a request that names this PVC. */
  answer(connection: XotConnection, request: PvcSetup): void {
    const state = this.#state;
    const status = state.name === 'connected' ? PVC_STATUS.configurationMismatch : judgeRequest(request, this.terms);
    const reply = { ...request, ...flowValues(this.terms), status };
    if (status !== PVC_STATUS.ok) {
      refuse(this.#context, connection, request, reply);
    } else if (state.name === 'connecting' && state.connection.isAttached) {
      // Both ends connected at once. If the far end closes ours too, the random back-off parts them.
      connection.close();
    } else {
      if (state.name === 'connecting') state.connection.close();
      this.#detach();
      connection.send(encodePvcSetup(reply));
      this.#connected(connection);
    }
  }

  disconnected(reason: X25Error): void {
    if (this.#state.name !== 'connected') return;
    const { leg } = this.#state;
    this.#state = { name: 'delivering', leg, reason };
    if (leg.hasUnread) this.#timer.start(this.#context.settings.linger);
    else this.#detach();
  }

  /** The transport is closing, and no new attempt is to be made. */
  stop(): void {
    this.#timer.stop();
  }

  /** The last connection has gone. Reports writes that found none, and whose reset the line will not see. */
  finish(): void {
    const state = this.#state;
    const isDelivering = state.name === 'delivering';
    const hasWaiting = isDelivering
      ? state.leg.hasUndelivered
      : state.name !== 'connected' && this.local.peek() !== undefined;
    const failure = isDelivering ? state.reason : this.#lastFailure;
    // Or the end of the port would send it a Reset, and its timer would outlive the transport.
    if ('leg' in state) state.leg.detach(undefined);
    if (!hasWaiting) return;
    const why = failure?.message ?? 'the far end had not connected';
    const message = `data that waited on the PVC on channel ${this.terms.channel} was lost: ${why}`;
    this.#context.lost(new X25Error('X25_DATA_LOST', message, { cause: failure }));
  }

  #takeReply(connection: XotConnection, packet: Buffer): void {
    if (!isPvcSetup(packet)) return;
    const reply = decodeOrDrop(connection, packet);
    if (!reply) return;
    const problem = replyProblem(reply, this.terms);
    if (problem) connection.fail(`was refused with ${problem}`);
    else this.#connected(connection);
  }

  #connected(connection: XotConnection): void {
    connection.clearDeadline();
    this.#timer.stop();
    this.#delay = this.#context.settings.reconnectDelay;
    this.#lastFailure = undefined;
    this.#state = { name: 'connected', leg: new PvcLeg(this.#context, connection, this) };
    this.#context.pvcChanged(this.terms.channel, undefined);
  }

  #detach(): void {
    if (this.#state.name !== 'delivering') return;
    const { leg, reason } = this.#state;
    leg.detach(reason);
    this.#failed(reason);
  }

  #failed(reason: X25Error): void {
    this.#state = WAITING;
    this.#lastFailure = reason;
    this.#context.pvcChanged(this.terms.channel, reason);
    if (this.#context.isClosing || !this.terms.gateways) return;
    this.#timer.start(this.#delay * (1 - Math.random() / 2));
    this.#delay = Math.min(this.#delay * 2, this.#context.settings.maxReconnectDelay);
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
  if (pvc) pvc.answer(connection, request);
  else refuse(context, connection, request, { ...request, status });
}

function refuse(context: XotContext, connection: XotConnection, request: PvcSetup, reply: PvcSetup): void {
  const from = `${show(request.initiatorName)} channel ${request.initiatorChannel}`;
  const to = `${show(request.responderName)} channel ${request.responderChannel}`;
  const status = describeStatus(reply.status, request);
  context.refused(transportError(`${connection.name}, a PVC from ${from} to ${to}, was refused with ${status}`));
  connection.send(encodePvcSetup(reply));
  connection.close();
}

function decodeOrDrop(connection: XotConnection, packet: Buffer): PvcSetup | undefined {
  try {
    return decodePvcSetup(packet);
  } catch (thrown) {
    connection.fail(`was dropped: ${toError(thrown).message}`, thrown);
    return undefined;
  }
}
