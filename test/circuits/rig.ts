import { PacketLayer } from '../../src/circuits/packet-layer';
import { standardPolicy } from '../../src/circuits/policy';
import { VirtualClock } from '../../src/testing/virtual-clock';
import { bytes, hex } from '../support/hex';

/** The packet layer alone, with a switched channel 1 and a PVC on channel 2, and a log of what it tells its observer. */
export function engine({ role = 'dte', modulo = 8, policy = {}, timers = {}, settings = {}, up = true } = {}) {
  const clock = new VirtualClock();
  const sent = [];
  const told = [];
  const link = { congested: false, send: (packet) => sent.push(hex(packet)), requestFlush() {} };
  const standard = standardPolicy(role);
  const manager = new PacketLayer(
    {
      role,
      modulo,
      linkModulo: 8,
      packetSize: 128,
      window: 2,
      svcChannels: [1, 1],
      pvcs: [{ channel: 2, packetSize: 128, window: 2 }],
      clock,
      ...settings,
    },
    { ...standard, timers: { ...standard.timers, ...timers }, ...policy },
    link,
    { incoming: () => told.push('incoming'), channelEvent: (event) => told.push(event) },
  );
  const take = () => sent.splice(0);
  const say = (...packets) => {
    for (const packet of packets) manager.receive(bytes(packet));
    return take();
  };
  if (up) {
    manager.linkUp();
    say(modulo === 8 ? '10 00 ff' : '20 00 ff');
  }
  return { clock, manager, link, told, say, take, pvc: manager.circuits.get(2) };
}

/** Rows of a name and its cells, split at spaces. */
export const table = (text) =>
  text
    .trim()
    .split('\n')
    .map((row) => row.trim().split(/\s+/));
