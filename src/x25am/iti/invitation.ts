/** CONTROL 12: invites the PAD to clear, behind all that has been written, and clears if the PAD does not. */
import type { Timer } from '../../base/clock';
import { encodeX29 } from '../../codec/x29';
import { DISCONNECT_REASON } from '../basics/constants';
import type { Output } from './output';
import type { ItiState } from './state';

export class Invitation {
  readonly #state: ItiState;
  readonly #output: Output;
  readonly #timer: Timer;
  #stage: 'none' | 'wanted' | 'queued' | 'sent' = 'none';

  constructor(state: ItiState, output: Output) {
    this.#state = state;
    this.#output = output;
    this.#timer = state.clock.timer(() => {
      const { connection, settings } = state.subdevice;
      const detail = `the PAD did not clear within ${state.modes.replyTimeout} s of CONTROL 12`;
      connection.clear({ diagnostic: settings.clearDiagnostic }, { reason: DISCONNECT_REASON.CONTROL_12, detail });
    });
  }

  want(): void {
    if (this.#stage === 'none') this.#stage = 'wanted';
  }

  /** For when every earlier write is in the output. */
  sendIfWanted(): void {
    if (this.#stage !== 'wanted') return;
    this.#stage = 'queued';
    this.progressed();
    const onSent = (): void => {
      this.progressed();
      this.#stage = 'sent';
    };
    this.#output.reply(encodeX29({ type: 'invitationToClear' }), { q: true, onSent });
  }

  /** A slow terminal has as long as it needs for the output ahead of the invitation, provided that it keeps moving. */
  progressed(): void {
    if (this.#stage === 'queued') this.#timer.start(this.#state.modes.replyMilliseconds);
  }

  /** A reset may have destroyed it. */
  repeat(): void {
    if (this.#stage !== 'none') this.#stage = 'wanted';
  }

  stop(): void {
    this.#timer.stop();
    this.#stage = 'none';
  }
}
