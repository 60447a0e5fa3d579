import { once } from 'node:events';
import { connect } from 'node:net';
import { Duplex } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { ca, server } from '../../support/tls/index';
import { ACCEPTED, bytes, CALL, dial, HOST, listening, MODES, Peer, text, until, withHeader } from './rig';

async function expectCall(port: number, ...before: Buffer[]) {
  const peer = await dial(port);
  await peer.write(...before, withHeader(CALL));
  await peer.expect(ACCEPTED);
  return peer;
}

test.each([[['127.0.0.1']], [['192.0.2.1', '127.0.0.0/8']], [['::ffff:127.0.0.1']]])(
  'the allow list %j lets loopback in',
  async (allow) => {
    const { port, circuits } = await listening({ allow });
    const { socket } = await expectCall(port);
    expect(circuits[0]?.peer).toBe(`127.0.0.1:${socket.localPort}`);
  },
);

test.each([[[]], [['192.0.2.0/24', '::1']]])('the allow list %j keeps it out, and says so', async (allow) => {
  const { port, circuits, refusals } = await listening({ allow });
  const peer = await dial(port);
  await peer.send(CALL);
  await peer.expectClose();
  expect(refusals).toEqual([expect.stringMatching(/from 127\.0\.0\.1:\d+ was refused: it is not in the allow list/)]);
  expect(circuits).toEqual([]);
});

test('past maxConnections a connection is closed, until another has gone', async () => {
  const { port, refusals, circuits } = await listening({ maxConnections: 2 });
  const [first, second] = [await expectCall(port), await expectCall(port)];
  await (await dial(port)).expectClose();
  expect(refusals).toEqual([expect.stringContaining('was refused: maxConnections (2) are open')]);
  await second.expectNothing();
  first.socket.destroy();
  await circuits[0]?.closed;
  await expectCall(port);
});

test.each([
  ['nothing', {}, ''],
  ['half a Call', {}, '0000000f 10010b'],
  ['other packets', {}, '00000003 100101'],
  ['half a PROXY header', { proxyProtocol: true }, '50524f5859'],
  ['half a TLS handshake', { tls: server }, '160301'],
])('a peer that sends %s is dropped after firstPacketTimeout', async (_, options, hex) => {
  const { port, clock, refusals } = await listening(options);
  const timers = clock.pending;
  const idle = await dial(port);
  await idle.write(bytes(hex));
  await until(() => expect(clock.pending).toBe(timers + 1));
  await clock.advance(9999);
  expect(refusals).toEqual([]);
  await clock.advance(1);
  await idle.expectClose();
  expect(refusals).toEqual([expect.stringContaining('no Call came within firstPacketTimeout (10000 ms)')]);
});

test('a call outlives firstPacketTimeout, and a health check is no news', async () => {
  const { port, clock, refusals } = await listening();
  const check = await dial(port);
  check.socket.end();
  await check.expectClose();
  (await dial(port)).socket.resetAndDestroy();
  const peer = await expectCall(port);
  await clock.advance(3_600_000);
  await peer.expectNothing();
  expect(refusals).toEqual([]);
});

test.each([{ tls: server }, { proxyProtocol: true }])(
  'a health check is no news before TLS or PROXY: %#',
  async (options) => {
    const { port, clock, refusals } = await listening(options);
    const check = await dial(port);
    check.socket.end();
    await check.closed;
    await until(() => expect(clock.pending).toBe(0));
    expect(refusals).toEqual([]);
  },
);

test('a peer that speaks another protocol is dropped at once', async () => {
  const { port, refusals } = await listening();
  const peer = await dial(port);
  await peer.write(Buffer.from('GET / HTTP/1.1\r\n\r\n'));
  await peer.expectClose();
  expect(refusals).toEqual([expect.stringContaining('was dropped: XOT version is 18245, not 0')]);
});

test('a line with no free channel refuses the call as busy', async () => {
  const { port } = await listening({}, {}, { svcChannels: [1, 1] });
  await expectCall(port);
  const peer = await dial(port);
  await peer.send(CALL);
  await peer.expect('10 01 13 01 47');
});

test('stopping closes the connections that have no call yet, and frees the port', async () => {
  const { port, line, clock } = await listening();
  const idle = await dial(port);
  await until(() => expect(clock.pending).toBe(1));
  await line.stop();
  await idle.expectClose();
  expect(clock.pending).toBe(0);
});

const V1 = Buffer.from('PROXY TCP4 192.0.2.7 192.0.2.1 40000 1998\r\n');
const SIGNATURE = '0d0a0d0a000d0a515549540a';

describe('the PROXY protocol', () => {
  describe.each(MODES)('sent %s', (mode) => {
    test.each([
      ['192.0.2.7:40000', V1],
      ['[2001:db8::7]:40000', Buffer.from('PROXY TCP6 2001:DB8:0::7 2001:db8::1 40000 1998\r\n')],
      ['192.0.2.7:40000', bytes(`${SIGNATURE} 21 11 000c c0000207 c0000201 9c40 07ce`)],
      ['192.0.2.7:40000', bytes(`${SIGNATURE} 21 11 0010 c0000207 c0000201 9c40 07ce 04000100`)],
      ['[2001:db8::7]:40000', bytes(`${SIGNATURE} 21 21 0024 20010db8${'0'.repeat(23)}7 ${'0'.repeat(32)} 9c40 07ce`)],
      [undefined, Buffer.from('PROXY UNKNOWN\r\n')],
      [undefined, bytes(`${SIGNATURE} 20 00 0000`)],
    ])('gives the peer %s', async (expected, header) => {
      const { port, circuits } = await listening({ proxyProtocol: [HOST] });
      const peer = await dial(port, mode);
      await peer.write(header, withHeader(CALL));
      await peer.expect(ACCEPTED);
      expect(circuits[0]?.peer).toBe(expected ?? `127.0.0.1:${peer.socket.localPort}`);
    });
  });

  test('the allow list judges the real caller, not the balancer', async () => {
    const { port, refusals } = await listening({ proxyProtocol: true, allow: ['192.0.2.7', HOST] });
    await expectCall(port, V1);
    const peer = await dial(port);
    await peer.write(Buffer.from('PROXY TCP4 192.0.2.8 192.0.2.1 5 1998\r\n'), withHeader(CALL));
    await peer.expectClose();
    expect(refusals).toEqual(['the XOT connection from 192.0.2.8:5 was refused: it is not in the allow list']);
  });

  test.each([
    [['192.0.2.1'], V1, 'it is not from a load balancer that proxyProtocol lists'],
    [true, withHeader(CALL), 'expected a PROXY protocol header, got 0000000f10010b'],
    [true, Buffer.from('PROXY TCP4 ::1 ::1 1 1\r\n'), 'the PROXY header "PROXY TCP4 ::1 ::1 1 1" is not valid'],
    [true, Buffer.from('PROXY TCP4 192.0.2.7 192.0.2.1 65536 1\r\n'), 'is not valid'],
    [true, Buffer.from(`PROXY UNKNOWN ${'x'.repeat(100)}\r\n`), 'does not end within 107 bytes'],
    [true, bytes(`${SIGNATURE} 31 11 0000`), 'unknown version and command'],
    [true, bytes(`${SIGNATURE} 21 41 0000`), 'unknown family and protocol'],
    [true, bytes(`${SIGNATURE} 21 13 0000`), 'unknown family and protocol'],
    [true, bytes(`${SIGNATURE} 21 11 0004 c0000207`), 'too few for its addresses'],
    [true, bytes(`${SIGNATURE} 21 11 0ff1`), 'has 4097 bytes, over 4096'],
    [false, V1, 'XOT version is'],
  ])('a header is refused: %#', async (proxyProtocol, header, problem) => {
    const { port, refusals } = await listening({ proxyProtocol });
    const peer = await dial(port);
    await peer.write(header);
    await peer.expectClose();
    expect(refusals).toEqual([expect.stringContaining(problem)]);
  });

  test('a header that names nobody gets no call past the allow list, and is taken for a health check', async () => {
    const { port, refusals } = await listening({ proxyProtocol: true, allow: ['192.0.2.7'] });
    const peer = await dial(port);
    await peer.write(bytes(`${SIGNATURE} 20 00 0000`), withHeader(CALL));
    await peer.expectClose();
    expect(refusals).toEqual([]);
  });

  test('TLS follows the header, even in the same segment', async () => {
    const { port, circuits } = await listening({ proxyProtocol: true, tls: server });
    const raw = connect(port, HOST).on('error', () => {});
    const prefix = [V1];
    const balancer = new Duplex({
      read() {},
      write: (chunk, _, done) => raw.write(Buffer.concat([...prefix.splice(0), chunk]), done),
    });
    raw.on('data', (chunk) => balancer.push(chunk));
    const socket = connectTls({ socket: balancer, ca, servername: 'gateway.test' });
    await once(socket, 'secureConnect');
    const peer = new Peer(socket);
    await peer.send(CALL);
    await peer.expect(ACCEPTED);
    await peer.send('10 01 00 41');
    expect(await Promise.all(circuits.map(text))).toEqual(['A']);
    expect(circuits[0]?.peer).toBe('192.0.2.7:40000');
    raw.destroy();
  });
});
