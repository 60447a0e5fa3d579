/** STATUS: what an object is doing. */
import { DISCONNECT_REASON, LINK_STATE, nameIn } from '../basics/constants';
import type { LineStatus, SubdeviceStatus } from '../lines/status';
import type { Row } from './layout';

type Status = LineStatus | SubdeviceStatus;

const CALL_STATES: Readonly<Record<SubdeviceStatus['callState'], string>> = {
  idle: 'no call',
  waiting: 'waiting for a call',
  calling: 'calling',
  called: 'being called',
  connected: 'connected',
  resetting: 'resetting',
  clearing: 'clearing',
  outOfOrder: 'out of order',
};

const inWords = (name: string | undefined): string => name?.toLowerCase().replaceAll('_', ' ') ?? 'unknown';
const yesOrNo = (flag: boolean): string => (flag ? 'yes' : 'no');

/** What follows the object's name on its one line. */
export function statusSummary(status: Status): Row {
  if (status.kind === 'line') return [status.state, `link ${inWords(nameIn(LINK_STATE, status.linkState))}`];
  const channel = status.channel === undefined ? '' : ` on channel ${status.channel}`;
  return [status.state, `${CALL_STATES[status.callState]}${channel}`];
}

export function statusRows(status: Status): Row[] {
  return [
    ['State', status.state],
    ['Number', status.number],
    ['Device type', `(${status.devtype.join(',')})`],
    ['Last error', status.lastError],
    ...(status.kind === 'line' ? lineRows(status) : subdeviceRows(status)),
  ];
}

function lineRows(status: LineStatus): Row[] {
  return [
    ['Link state', `${status.linkState} (${inWords(nameIn(LINK_STATE, status.linkState))})`],
    ['Carrier', yesOrNo(status.carrier)],
    ['In use', yesOrNo(status.inUse)],
    ['Circuits', status.circuits],
    ['Subdevices', status.subdevices.length],
    ['Out of order', status.outOfOrder.join(', ') || 'none'],
    ['Last failure', status.lastFailure?.message ?? 'none'],
    ...status.refusals.map(({ message }) => ['Refused', message]),
  ];
}

function subdeviceRows(status: SubdeviceStatus): Row[] {
  const sizes = (flow: SubdeviceStatus['sending']): string =>
    flow ? `packet size ${flow.packetSize}, window ${flow.window}` : 'none';
  return [
    ['Protocol', status.protocol],
    ['Record size', status.recsize],
    ['Opens', status.opens],
    ['Opens forbidden', yesOrNo(status.forbidsOpens)],
    ['Port', status.port],
    ['Remote address', status.remoteAddress || 'none'],
    ['Calls', status.call],
    ['Call state', CALL_STATES[status.callState]],
    ['Disconnect reason', `${status.reason} (${inWords(nameIn(DISCONNECT_REASON, status.reason))})`],
    ['Channel', status.channel ?? 'none'],
    ['Sending', sizes(status.sending)],
    ['Receiving', sizes(status.receiving)],
  ];
}
