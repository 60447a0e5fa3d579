/** The host's side of X.29: the Sets that ITI sends, and what each message from the PAD does. */
import type { DataPacket } from '../../codec/packet-types';
import { encodeX29, type X29Message, type X29Parameter } from '../../codec/x29';
import { x29ErrorName } from '../../codec/x29-names';
import { decodeOrBlame, MessageCollector } from '../../pad/messages';
import { ON_BREAK, X3 } from '../../pad/parameters';
import { DISCONNECT_REASON } from '../basics/constants';
import type { Output } from './output';
import { parametersFor } from './profile';
import type { ItiState } from './state';

const ERROR_MESSAGE = 0x05;

export interface PadListener {
  indicated(parameters: readonly X29Parameter[]): void;
  /** BREAK was pressed. */
  broke(): void;
  /** The input so far was typed before a BREAK that has been reported already. */
  inputIsStale(): void;
}

export class PadControl {
  readonly #state: ItiState;
  readonly #output: Output;
  readonly #listener: PadListener;
  readonly #collector = new MessageCollector();
  /** A Set is queued by a SETMODE, and falls due with the next read or write. */
  #set: 'sent' | 'queued' | 'due' = 'queued';
  #discardsOnBreak = false;
  /** An Interrupt has come, and the Indication of Break that goes with it has not. */
  #awaitsIndication = false;
  #mayBeDiscarding = false;

  constructor(state: ItiState, output: Output, listener: PadListener) {
    this.#state = state;
    this.#output = output;
    this.#listener = listener;
  }

  queueSet(): void {
    if (this.#set === 'sent') this.#set = 'queued';
  }

  releaseSet(): void {
    if (this.#set === 'queued') this.#set = 'due';
  }

  sendSetIfDue(isPage: boolean): void {
    if (this.#set === 'due') this.sendSet(isPage);
  }

  sendSet(isPage: boolean): void {
    const parameters = parametersFor(this.#state, isPage);
    const onBreak = parameters.find(({ parameter }) => parameter === X3.onBreak);
    if (onBreak) this.#discardsOnBreak = (onBreak.value & ON_BREAK.discard) !== 0;
    this.#set = 'sent';
    this.#send({ type: 'set', parameters });
  }

  /** The Interrupt overtakes the Indication of Break. What is written between the two must not be discarded. */
  beforeOutput(): void {
    if (this.#mayBeDiscarding) this.#resumeOutput();
  }

  interrupted(): void {
    this.#awaitsIndication = true;
    this.#mayBeDiscarding = this.#discardsOnBreak;
    this.#listener.broke();
  }

  /** Whatever was in transit is gone, which may include the latest Set. */
  reset(): void {
    this.#collector.clear();
    this.#awaitsIndication = this.#mayBeDiscarding = false;
    this.#set = 'queued';
  }

  /** Takes a packet with Q = 1. */
  receive({ userData, m }: DataPacket): void {
    const bytes = this.#collector.add(userData, m);
    if (!bytes) return;
    // An Error is never answered with another, even if it is malformed itself.
    if (bytes[0] === ERROR_MESSAGE) {
      this.#clear(`the PAD sent an X.29 Error (${x29ErrorName(bytes[1] ?? -1)})`);
      return;
    }
    const message = decodeOrBlame(bytes);
    if (typeof message === 'number') this.#send({ type: 'error', errorType: message, code: bytes[0] });
    else if (message.type === 'invitationToClear') this.#clear('the PAD sent an X.29 Invitation to Clear');
    else if (message.type === 'parameterIndication') this.#listener.indicated(message.parameters);
    else if (message.type === 'indicationOfBreak') this.#indicatedBreak(message.parameters);
  }

  #indicatedBreak(parameters: readonly X29Parameter[]): void {
    if (this.#awaitsIndication) this.#listener.inputIsStale();
    else this.#listener.broke();
    this.#awaitsIndication = this.#mayBeDiscarding = false;
    if (parameters.some(({ parameter, value }) => parameter === X3.discardOutput && value === 1)) this.#resumeOutput();
  }

  #resumeOutput(): void {
    this.#mayBeDiscarding = false;
    this.#send({ type: 'set', parameters: [{ parameter: X3.discardOutput, value: 0 }] });
  }

  #send(message: X29Message): void {
    this.#output.reply(encodeX29(message), { q: true });
  }

  #clear(detail: string): void {
    this.#state.subdevice.connection.clear({ diagnostic: 0 }, { reason: DISCONNECT_REASON.CLEAR_SENT, detail });
  }
}
