import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { UdpEthernetTransport } from 'x25am/node';
import { bytes, hex, pattern } from '../support/hex';
import { eventually, recordingSink, udpEnds, udpSocket } from '../transport/support';

vi.mock('node:dns/promises', async (original) => {
  const { lookup } = await original();
  const both = [
    { address: '::1', family: 6 },
    { address: '127.0.0.1', family: 4 },
  ];
  return { lookup: async (host, options) => (host === 'both' ? both : lookup(host, options)) };
});

const ADDRESSES = 'ff ff ff ff ff ff 52 54 00 12 34 56';

async function rig() {
  const peer = await udpSocket();
  const transport = new UdpEthernetTransport({ local: { port: 0 }, remote: { port: peer.address().port } });
  const sink = recordingSink();
  await transport.open(sink);
  onTestFinished(() => transport.close());
  const send = (text, from = peer) =>
    new Promise((resolve) => from.send(bytes(text), transport.address().port, '127.0.0.1', resolve));
  return { peer, transport, sink, send };
}

test('sends a broadcast of type 6000 with a little-endian length, from loopback', async () => {
  const { peer, transport } = await rig();
  const arrival = once(peer, 'message');
  await transport.send(pattern(258));
  const [datagram] = await arrival;
  expect(hex(datagram.subarray(0, 7))).toBe('ff ff ff ff ff ff 02');
  expect(hex(datagram.subarray(12))).toBe(`60 00 02 01 ${hex(pattern(258))}`);
  expect(transport.address().host).toBe('127.0.0.1');
});

test('ignores padding, other types, cut-off frames and other senders', async () => {
  const { transport, sink, send } = await rig();
  await send(`${ADDRESSES} 86 dd 02 00 01 53`);
  await send(`${ADDRESSES} 60 00 03 00 01 53`);
  await send(`${ADDRESSES} 60 00 00 00 01 53`);
  await send(`${ADDRESSES} 60`);
  await send(`${ADDRESSES} 60 00 02 00 01 53`, await udpSocket());
  await send(`${ADDRESSES} 60 00 02 00 01 3f ${'00'.repeat(42)}`);
  await sink.filled(2);
  await eventually(() => expect(transport.ignoredDatagrams).toBe(5));
  expect(sink.log).toEqual(['up', '01 3f']);
});

test('a port in use is named', async () => {
  const { port } = (await udpSocket()).address();
  const transport = new UdpEthernetTransport({ local: { port }, remote: { port } });
  await expect(transport.open(recordingSink())).rejects.toThrow(`bind EADDRINUSE 127.0.0.1:${port}`);
  await transport.close();
});

test('close during open frees the port', async () => {
  const [options] = await udpEnds();
  const transport = new UdpEthernetTransport(options);
  const sink = recordingSink();
  await Promise.all([transport.open(sink), transport.close()]);
  expect(sink.log).toEqual([]);
  expect(() => transport.address()).toThrow('no address until it is open');
  expect((await udpSocket('127.0.0.1', options.local.port)).address().port).toBe(options.local.port);
});

test('refuses bad options by name', () => {
  const make = (options) => () => new UdpEthernetTransport(options);
  expect(make({ local: { port: 1 } })).toThrow('remote must be an object');
  expect(make({ local: { port: 1 }, remote: { port: 0 } })).toThrow('remote.port must be an integer from 1 to 65535');
  expect(make({ local: { port: 1, address: 'x' }, remote: { port: 1 } })).toThrow('unknown option "address"');
  expect(make({ local: { port: 1, host: '' }, remote: { port: 1 } })).toThrow('local.host must be');
});

test.each([
  ['127.0.0.1', 'both'],
  ['both', '127.0.0.1'],
  ['both', undefined],
])('from %s to %s, a name with IPv6 first is taken in the family of the other end', async (from, to) => {
  const peer = await udpSocket();
  const transport = new UdpEthernetTransport({
    local: { host: from, port: 0 },
    remote: { host: to, port: peer.address().port },
  });
  await transport.open(recordingSink());
  await Promise.all([once(peer, 'message'), transport.send(Uint8Array.of(1, 0x3f))]);
  expect(transport.address().host).toBe('127.0.0.1');
  await transport.close();
});

test('two addresses of different families are refused', async () => {
  const transport = new UdpEthernetTransport({
    local: { host: '::1', port: 0 },
    remote: { host: '127.0.0.1', port: 1 },
  });
  await expect(transport.open(recordingSink())).rejects.toThrow('local.host must be in the same family as 127.0.0.1');
});
