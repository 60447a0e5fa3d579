/** STATUS: what an object is doing. */
import { DISCONNECT_REASON, LINK_STATE, nameIn } from '../basics/constants';
import type { LineStatus, SubdeviceStatus } from '../lines/status';
import type { Subdevice } from '../subdevice/subdevice';
import { type Row, title } from './layout';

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

/** As hours:minutes:seconds. */
function spellAge(seconds: number): string {
  const twoDigits = (value: number): string => String(Math.floor(value) % 60).padStart(2, '0');
  return `${Math.floor(seconds / 3600)}:${twoDigits(seconds / 60)}:${twoDigits(seconds)}`;
}

/** What follows the object's name on its one line. `age` is that of its call, in whole seconds. */
export function statusSummary(status: Status, age: number | undefined): Row {
  if (status.kind === 'line') return [status.state, `link ${inWords(nameIn(LINK_STATE, status.linkState))}`];
  const channel = status.channel === undefined ? '' : ` on channel ${status.channel}`;
  const time = age ? ` for ${spellAge(age)}` : '';
  const peer = status.peer === undefined ? '' : ` with ${status.peer}`;
  return [status.state, `${CALL_STATES[status.callState]}${channel}${peer}${time}`];
}

export function statusRows(status: Status, age: number | undefined): Row[] {
  return [
    ['State', status.state],
    ['Number', status.number],
    ['Device type', `(${status.devtype.join(',')})`],
    ['Last error', status.lastError],
    ...(status.kind === 'line' ? lineRows(status) : subdeviceRows(status, age)),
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

function subdeviceRows(status: SubdeviceStatus, age: number | undefined): Row[] {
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
    ['Peer', status.peer ?? 'none'],
    ['Call age', age === undefined ? 'none' : spellAge(age)],
    ['Disconnect reason', `${status.reason} (${inWords(nameIn(DISCONNECT_REASON, status.reason))})`],
    ['Channel', status.channel ?? 'none'],
    ['Sending', sizes(status.sending)],
    ['Receiving', sizes(status.receiving)],
  ];
}

/** LISTOPENS: a row for each open of the subdevice. */
export function openRows(subdevice: Subdevice): Row[] {
  if (subdevice.files.size === 0) return [[title(subdevice), 'not open']];
  return [...subdevice.files].map(({ table, number, modes }) => [
    title(subdevice),
    `process ${table.processNumber}`,
    `file ${number}`,
    modes.access,
    modes.exclusion,
    `nowait ${modes.nowait}`,
  ]);
}
