import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { UdpEthernetTransport } from 'x25am/node';
import { bytes, hex, pattern } from '../support/hex';
import { eventually, recordingSink, udpEnds, udpSocket } from '../transport/support';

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
