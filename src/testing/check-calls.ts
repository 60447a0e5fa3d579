/** The check of transports that play the network, where packets change on the way but a call's records do not. */
import { Buffer } from 'buffer';
import { deferred, ignore } from '../base/async';
import type { Circuit } from '../line/circuit';
import { Line } from '../line/line';
import type { Transport } from '../transport/contract';
import { attempt, type CheckLimits, TransportContractError } from './contract-error';
import { spellBytes } from './data-matcher';

/** Round the default packet size, and longer than any window. Each length is different, and so names its record. */
const RECORD_LENGTHS = [1, 127, 128, 129, 256, 5000, 2, 3];

function record(length: number): { data: Buffer; q: boolean } {
  return { data: Buffer.from(Array.from({ length }, (_, i) => (length + i) % 256)), q: length === 2 };
}

async function connect(caller: Line, callee: Line, address: string, limits: CheckLimits): Promise<[Circuit, Circuit]> {
  const accepted = deferred<Circuit>();
  callee.once('call', (incoming) => accepted.resolve(incoming.accept()));
  const what = `a call to ${address} (the option "addresses" says whom to call)`;
  return attempt(limits, 'call', what, () => Promise.all([caller.call(address), accepted.promise]));
}

async function exchange(from: Circuit, to: Circuit, route: string, limits: CheckLimits): Promise<void> {
  const records = RECORD_LENGTHS.map(record);
  const sending = Promise.all(records.map(({ data, q }) => from.send(data, { q })));
  sending.catch(ignore);
  for (const { data, q } of records) {
    const what = `a record of ${data.length} bytes ${route}`;
    const got = await attempt(limits, 'delivery', what, () => to.receive());
    if (!got) throw new TransportContractError('delivery', `the call ended before ${what} arrived`);
    if (got.data.equals(data) && got.q === q) continue;
    const rule = got.data.length === data.length ? 'integrity' : 'boundaries';
    throw new TransportContractError(rule, `${what} arrived as [${spellBytes(got.data)}], with q ${got.q}`);
  }
  await attempt(limits, 'send', `sending ${route}`, () => sending);
}

async function hangUp(from: Circuit, to: Circuit, limits: CheckLimits): Promise<void> {
  const { data } = record(300);
  const leave = async (): Promise<void> => {
    await from.send(data);
    await from.end();
  };
  const [, last, end] = await attempt(limits, 'call', 'clearing the call', async () => {
    const reading = to.receive();
    return Promise.all([leave(), reading, reading.then(() => to.receive())]);
  });
  if (!last?.data.equals(data)) throw new TransportContractError('delivery', 'the record before the clear was lost');
  if (end) throw new TransportContractError('once', `a record of ${end.data.length} bytes arrived that was not sent`);
}

/** An end that plays the network may say `down`, or clear the call. */
async function checkCut(circuits: readonly Circuit[], cut: () => Promise<void>, limits: CheckLimits): Promise<void> {
  await cut();
  const what = 'after the cut, the ending of the open call (by sink.down() or a Clear)';
  await attempt(limits, 'carrier', what, () => Promise.all(circuits.map(({ closed }) => closed)));
}

/** Starts a line on each end, has the first call the second, cuts the medium if there is a way to, and stops them. */
export async function checkCalls(
  a: Transport,
  b: Transport,
  limits: CheckLimits,
  [calling, called]: readonly [string, string],
  cut: (() => Promise<void>) | undefined,
): Promise<void> {
  const first = new Line({ transport: a, address: calling, clock: limits.clock });
  const second = new Line({ transport: b, address: called, clock: limits.clock });
  const stop = (): Promise<unknown> =>
    attempt(limits, 'close', 'stopping the lines', () => Promise.all([first.stop(), second.stop()]));
  try {
    await attempt(limits, 'open', 'starting the lines', () => Promise.all([second.start(), first.start()]));
    const [caller, callee] = await connect(first, second, called, limits);
    await exchange(caller, callee, 'from the caller', limits);
    await exchange(callee, caller, 'to the caller', limits);
    await hangUp(caller, callee, limits);
    if (cut) await checkCut(await connect(first, second, called, limits), cut, limits);
  } catch (error) {
    await stop().catch(ignore);
    throw error;
  }
  await stop();
}
