/** What the messages that set a link's mode do to each station. QXID, QTEST and QFRMR work the same in every state. */

/** The primary opens and closes the link. The secondary answers. */
export type QllcRole = 'primary' | 'secondary';

/** `'opening'`: our QSM is unanswered. `'closing'`: our QDISC or QRD is. */
export type QllcState = 'closed' | 'opening' | 'open' | 'closing';

export type ModeMessage = 'QSM' | 'QDISC' | 'QRD' | 'QUA' | 'QDM';

export type Action =
  /** It answers nothing that we asked: a late repeat, as a rule. */
  | 'ignore'
  /** QFRMR: a primary takes no such command. */
  | 'reject'
  /** QUA and open if the application agrees, or else QDM. */
  | 'offer'
  | 'sendQUA'
  | 'sendQDM'
  | 'sendQUAAndClose'
  | 'sendQDISC'
  | 'opened'
  | 'refused'
  | 'closed';

export const ON_RECEIVE = {
  primary: {
    closed: { QSM: 'reject', QDISC: 'reject', QRD: 'ignore', QUA: 'ignore', QDM: 'ignore' },
    opening: { QSM: 'reject', QDISC: 'reject', QRD: 'refused', QUA: 'opened', QDM: 'refused' },
    open: { QSM: 'reject', QDISC: 'reject', QRD: 'sendQDISC', QUA: 'ignore', QDM: 'closed' },
    closing: { QSM: 'reject', QDISC: 'reject', QRD: 'ignore', QUA: 'closed', QDM: 'closed' },
  },
  secondary: {
    closed: { QSM: 'offer', QDISC: 'sendQDM', QRD: 'ignore', QUA: 'ignore', QDM: 'ignore' },
    // A secondary sends no QSM, and so is never here.
    opening: { QSM: 'offer', QDISC: 'sendQDM', QRD: 'ignore', QUA: 'ignore', QDM: 'ignore' },
    open: { QSM: 'sendQUA', QDISC: 'sendQUAAndClose', QRD: 'ignore', QUA: 'ignore', QDM: 'ignore' },
    closing: { QSM: 'sendQUA', QDISC: 'sendQUAAndClose', QRD: 'ignore', QUA: 'ignore', QDM: 'ignore' },
  },
} as const satisfies Record<QllcRole, Record<QllcState, Record<ModeMessage, Action>>>;
