import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, test } from 'vitest';
import { type Circuit, memoryPair, readFacilities } from 'x25am';
import { duplexTransport } from 'x25am/node';
import { bytes, hex, pattern } from '../support/hex';
import {
  answering,
  ask,
  client,
  deadHost,
  HOST,
  startGateway,
  startLine,
  tcpHost,
  until,
  watch,
  xotCaller,
  xotHost,
} from './rig';

const refusal = (calling) =>
  calling.then(
    () => 'connected',
    ({ clearCause, diagnostic }) => [clearCause, diagnostic],
  );
const refusing = (cause: number) => (incoming) => incoming.reject({ cause, diagnostic: 7 });

describe('XOT to a TCP host', () => {
  test("a router's packets become RBP records and back, and the call has one record", async () => {
    const host = await tcpHost(() => {});
    const { port, recorded } = await startGateway({ routes: [{ name: 'bank', tcp: host.at, framing: 'rbp' }] });
    const router = client(port);
    // A Call from 3110 to 3120 with packets of 128, windows of 2, an NUI and user data.
    router.socket.write(bytes('0000 0015 1001 0b 44 3120 3110 0a 420707 430202 c602 5057 c0c1'));
    const header = await router.take(4);
    expect(hex((await router.take(header[3])).subarray(0, 3))).toBe('10 01 0f');
    await until(() => expect(host.sockets).toHaveLength(1));
    const far = watch(host.sockets[0]);
    far.socket.write(bytes('d74a 0002 0200 4f4b'));
    expect(hex(await router.take(9))).toBe('00 00 00 05 90 01 00 4f 4b');
    router.socket.write(bytes('0000 0006 1001 20 504159'));
    expect(hex(await far.take(9))).toBe('d7 4a 00 03 00 00 50 41 59');
    expect(hex(await router.take(7))).toBe('00 00 00 03 10 01 21');
    router.socket.write(bytes('0000 0005 1001 13 00 00'));
    expect(await far.ending).toBe('FIN');
    expect(await recorded(1)).toEqual([
      {
        start: expect.stringMatching(/^\d{4}-.*Z$/),
        end: expect.stringMatching(/^\d{4}-.*Z$/),
        from: expect.stringMatching(/^127\.0\.0\.1:\d+$/),
        to: host.at,
        route: 'bank',
        called: '3120',
        calling: '3110',
        bytesIn: 3,
        bytesOut: 2,
        clearCause: 0,
        diagnostic: 0,
      },
    ]);
  });

  test('a call whose host does not answer is never accepted', async () => {
    const silent = await tcpHost(() => {});
    const routes = [
      { called: '1', tcp: await deadHost(), tls: true },
      { called: '2', tcp: silent.at, tls: true, connectTimeout: 20 },
    ];
    const { port, recorded, warnings } = await startGateway({ routes });
    const line = await xotCaller(port);
    expect([await refusal(line.call('1')), await refusal(line.call('2'))]).toEqual([
      [9, 0],
      [9, 0],
    ]);
    expect((await recorded(2))[0]).toMatchObject({ to: null, route: 'routes[0]', clearCause: 9 });
    expect(warnings).toEqual([
      expect.stringContaining('ECONNREFUSED'),
      expect.stringContaining('connectTimeout (20 ms)'),
    ]);
  });

  test('a caller that gives up takes the connection to its host with it', async () => {
    const silent = await tcpHost((socket) => socket.on('error', () => {}).resume());
    const { port, recorded, warnings } = await startGateway({ routes: [{ tcp: silent.at, tls: true }] });
    const giveUp = new AbortController();
    const calling = refusal((await xotCaller(port)).call('1', { signal: giveUp.signal }));
    const [socket] = await once(silent.server, 'connection');
    giveUp.abort();
    await Promise.all([calling, recorded(1), new Promise((resolve) => socket.on('close', resolve))]);
    expect(warnings).toEqual([]);
  });

  test("a host's FIN is a normal clear behind its data, and its reset an abnormal one", async () => {
    const [polite, rude] = await Promise.all([
      tcpHost((socket) => socket.end('one\ntwo\n')),
      tcpHost((socket) => socket.on('data', () => socket.resetAndDestroy())),
    ]);
    const { port } = await startGateway({
      routes: [{ called: '1', tcp: polite.at, framing: 'line' }, { tcp: rude.at }],
    });
    const line = await xotCaller(port);
    const [first, second] = await Promise.all([line.call('1'), line.call('2')]);
    await expect(ask(second, 'x')).rejects.toMatchObject({ clearCause: 0, diagnostic: 242 });
    const texts = [];
    for await (const { data } of first) texts.push(String(data));
    expect(texts).toEqual(['one', 'two']);
  });
});

describe('a TCP client', () => {
  const listen = [{ tcp: 0, framing: 'length', called: '3120', calling: '3110', userData: 'c0', packetSize: 256 }];

  test('reaches an XOT host with what it sent before the call was up, and a clear is its FIN', async () => {
    const host = await xotHost(async (incoming) => {
      const circuit = incoming.accept();
      await circuit.send(Buffer.concat([(await circuit.receive()).data, pattern(1000)]));
      await circuit.end();
    });
    const { port, recorded } = await startGateway({ listen, routes: [{ xot: host.at }] });
    const user = client(port);
    user.socket.write(bytes('0001 41'));
    expect(await user.take(1003)).toEqual(Buffer.concat([bytes('03e9 41'), pattern(1000)]));
    expect(await user.ending).toBe('FIN');
    expect(host.calls[0]).toMatchObject({ called: '3120', calling: '3110', userData: bytes('c0') });
    expect(readFacilities(host.calls[0].facilities).packetSize.fromCalling).toBe(256);
    expect((await recorded(1))[0]).toMatchObject({ to: host.at, bytesIn: 1, bytesOut: 1001, diagnostic: 0 });
  });

  test('reaches a TCP host that has another framing', async () => {
    const host = await tcpHost((socket) =>
      socket.on('error', () => {}).on('data', (chunk) => socket.write(`${hex(chunk)}\n`)),
    );
    const { port } = await startGateway({ listen, routes: [{ tcp: host.at, framing: 'line' }] });
    const user = client(port);
    user.socket.write(bytes('0001 41'));
    expect(String(await user.take(7))).toBe('\x00\x0541 0a');
  });

  test.each([
    ['acknowledged', '0000 0003 CH 21', 'FIN', 0],
    ['not acknowledged, and so may have crossed the Clear', '', 'ECONNRESET', 242],
  ])('after a normal clear, with its request %s', async (_name, acknowledgement, ending, diagnostic) => {
    const host = await tcpHost(() => {});
    const { port, recorded } = await startGateway({ listen, routes: [{ xot: host.at }] });
    const user = client(port);
    user.socket.write(bytes('0001 41'));
    await until(() => expect(host.sockets).toHaveLength(1));
    const router = watch(host.sockets[0]);
    const channel = hex((await router.take((await router.take(4))[3])).subarray(0, 2));
    const send = (packets: string) => router.socket.write(bytes(packets.replaceAll('CH', channel)));
    send('0000 0003 CH 0f');
    expect(hex(await router.take(8))).toBe(`00 00 00 04 ${channel} 00 41`);
    send(`${acknowledgement} 0000 0005 CH 13 00 00`);
    expect(await user.ending).toBe(ending);
    expect(await recorded(1)).toMatchObject([{ clearCause: 0, diagnostic }]);
  });

  test('is reset when its call is refused', async () => {
    const { port, recorded } = await startGateway({ listen, routes: [] });
    expect(await client(port).ending).toBe('ECONNRESET');
    expect((await recorded(1))[0]).toMatchObject({ route: null, to: null, clearCause: 13, diagnostic: 67 });
  });
});

describe('routes', () => {
  test('a call takes the first route whose every condition it meets', async () => {
    const routes = [
      { called: '^1$', calling: '^9', refuse: { diagnostic: 1 } },
      { called: '^1$', userData: '01 00', refuse: { clearCause: 1, diagnostic: 2 } },
      { called: '^1', echo: true },
    ];
    const line = await xotCaller((await startGateway({ routes })).port);
    expect(await refusal(line.call('1', { calling: '99' }))).toEqual([11, 1]);
    expect(await refusal(line.call('1', { userData: bytes('01 00 00 00') }))).toEqual([1, 2]);
    expect(await ask(await line.call('1', { userData: bytes('01') }), 'back')).toBe('back');
    expect(await refusal(line.call('21'))).toEqual([13, 67]);
    expect(await refusal(line.call('1', { fastSelect: 'restricted' }))).toEqual([41, 0]);
  });

  test('an echo goes on after a reset', async () => {
    const circuit = await (await xotCaller((await startGateway({ routes: [{ echo: true }] })).port)).call('1');
    await circuit.reset();
    await circuit.receive({ signal: AbortSignal.timeout(5) }).catch(() => {});
    expect(await ask(circuit, 'again')).toBe('again');
  });

  test('addresses are rewritten, and a host is made from the digits of the old one', async () => {
    const host = await xotHost(answering(''));
    const [, hostPort] = host.at.split(':');
    const rewrite = { called: '5$2', calling: '$1000' };
    const { port } = await startGateway({
      routes: [{ called: '^9(.)(.*)', calling: '(..)$', rewrite, xot: `127.0.0.$1:${hostPort}` }],
    });
    const line = await xotCaller(port);
    await line.call('9177');
    expect(host.calls).toMatchObject([{ called: '577', calling: '10000' }]);
  });

  test('X.25 to X.25 keeps the Q and D bits, interrupts, resets and the clear', async () => {
    let far: Circuit;
    const host = await xotHost((incoming) => {
      far = incoming.accept({ d: true });
    });
    const { port, recorded } = await startGateway({ routes: [{ xot: host.at }] });
    const near = await (await xotCaller(port)).call('1', { d: true });
    const [, packet] = await Promise.all([near.send(bytes('41'), { q: true, d: true }), far.receivePacket()]);
    expect(packet).toEqual({ data: bytes('41'), q: true, d: true, m: false });
    const [[interrupt]] = await Promise.all([once(far, 'interrupt'), near.interrupt(bytes('07'))]);
    const [[reset]] = await Promise.all([once(near, 'reset'), far.reset({ diagnostic: 5 })]);
    await near.clear({ diagnostic: 99 });
    expect([hex(interrupt), reset.diagnostic, (await far.closed).diagnostic]).toEqual(['07', 5, 99]);
    expect((await recorded(1))[0]).toMatchObject({ to: host.at, bytesIn: 1, diagnostic: 99 });
  });
});

describe('several targets', () => {
  test.each([1, 5, 9])('the next is tried after a Clear with cause %i', async (cause) => {
    const hosts = [await xotHost(refusing(cause)), await xotHost(answering('B'))];
    const { port } = await startGateway({ routes: [{ xot: hosts.map(({ at }) => at) }] });
    expect(await ask(await (await xotCaller(port)).call('1'), '!')).toBe('B!');
    expect(hosts[0].calls).toHaveLength(1);
  });

  test('no other is tried after another cause, or after the call was accepted', async () => {
    const first = await xotHost((incoming) =>
      incoming.called === '1' ? refusing(11)(incoming) : incoming.accept().clear({ cause: 9 }),
    );
    const second = await xotHost(answering('B'));
    const line = await xotCaller((await startGateway({ routes: [{ xot: [first.at, second.at] }] })).port);
    expect(await refusal(line.call('1'))).toEqual([11, 7]);
    expect((await (await line.call('2')).closed).clearCause).toBe(9);
    expect(second.calls).toEqual([]);
  });

  test('a fast select Call whose connection is lost goes to no second host, which might repeat its transaction', async () => {
    const first = await tcpHost((socket) => socket.on('data', () => socket.destroy()));
    const second = await xotHost(answering('B'));
    const line = await xotCaller((await startGateway({ routes: [{ xot: [first.at, second.at] }] })).port);
    expect((await refusal(line.call('1', { fastSelect: true, userData: pattern(40) })))[0]).toBe(9);
    expect(second.calls).toEqual([]);
    expect(await ask(await line.call('1'), '!')).toBe('B!');
  });

  test.each([
    [60_000, 1],
    [0, 3],
  ])('with downFor %i, a target that is down is tried %i time(s) in three calls', async (downFor, tries) => {
    const host = await xotHost(answering('B'));
    const { port, warnings } = await startGateway({ routes: [{ xot: [await deadHost(), host.at], downFor }] });
    const line = await xotCaller(port);
    for (let count = 0; count < 3; count++) await line.call('1');
    expect(warnings).toHaveLength(tries);
  });

  test('targets take turns', async () => {
    const hosts = await Promise.all([...'ABC'].map((name) => xotHost(answering(name))));
    const line = await xotCaller(
      (await startGateway({ routes: [{ xot: hosts.map(({ at }) => at), balance: 'round-robin' }] })).port,
    );
    let order = '';
    for (let count = 0; count < 6; count++) order += await ask(await line.call('1'), '');
    expect(order).toBe('ABCABC');
  });
});

describe('lines', () => {
  test("calls go both ways on a program's transport, and a line that is down is passed over", async () => {
    const [ours, theirs] = memoryPair();
    const host = await xotHost(answering('X'));
    const config = {
      lines: { up: { role: 'dce', address: '77' } },
      routes: [{ called: '^1', line: ['down', 'up'] }, { xot: host.at }],
    };
    const { port, recorded } = await startGateway(config, { transports: { up: ours, down: memoryPair()[0] } });
    const far = await startLine(theirs);
    const offered = once(far.on('call', answering('L')), 'call');
    expect(await ask(await (await xotCaller(port)).call('1', { calling: '' }), '!')).toBe('L!');
    expect((await offered)[0]).toMatchObject({ calling: '77', facilities: [] });
    const outward = await far.call('2');
    expect(await ask(outward, '!')).toBe('X!');
    await outward.clear();
    expect((await recorded(1))[0]).toMatchObject({ from: 'up', to: host.at });
  });

  test.each([
    ['an XOT caller', async ([port]) => refusal((await xotCaller(port)).call('1', { fastSelect: true })), [9, 0]],
    [
      'a Telnet user',
      async ([, port]) => {
        const user = client(port);
        user.socket.write('F-1Dpay\r');
        return (await user.upTo(/COM|CLR \w\w\w/)).slice(-3);
      },
      'DER',
    ],
  ])('the fast select Call of %s goes to no second line after a restart of the first', async (_who, call, result) => {
    const [[first, farFirst], [second, farSecond]] = [1, 2].map(() => memoryPair({ carries: 'packets' }));
    const { ports } = await startGateway(
      {
        listen: [{ xot: 0 }, { telnet: 0 }],
        lines: { first: { role: 'dce' }, second: { role: 'dce' } },
        routes: [{ line: ['first', 'second'] }],
      },
      { transports: { first, second } },
    );
    const [restarting, spare] = [await startLine(farFirst), await startLine(farSecond)];
    restarting.on('call', () => farFirst.send(bytes('10 00 fb 00 00')));
    spare.on('call', answering(''));
    expect(await call(ports)).toEqual(result);
  });

  test('a line connects to a device server', async () => {
    const device = await tcpHost(() => {});
    await startGateway({ lines: { serial: { tcp: device.at, framing: 'length' } }, routes: [{ echo: true }] });
    await until(() => expect(device.sockets).toHaveLength(1));
    const far = await startLine(duplexTransport(device.sockets[0], { framing: 'length' }), { role: 'dce' });
    expect(await ask(await far.call('1'), 'back')).toBe('back');
  });

  test.each([
    ['does not answer', (socket) => socket.resume(), 'line serial did not start'],
    ['has our role', (socket) => socket.write(bytes('0002 01 3f'.repeat(3))), 'check that role differs'],
  ])('a line whose far end %s says so', async (_name, serve, warning) => {
    const device = await tcpHost((socket) => serve(socket.on('error', () => {})));
    const lines = { serial: { tcp: device.at, framing: 'length', link: { t1: 20, n2: 2 } } };
    const { warnings } = await startGateway({ lines, routes: [] });
    await until(() => expect(warnings).toContainEqual(expect.stringContaining(warning)));
  });

  test('a line takes one connection at a time from a device server', async () => {
    const { gateway, warnings } = await startGateway({
      lines: { serial: { listen: 0, role: 'dce' } },
      routes: [{ echo: true }],
    });
    const { port } = gateway.addresses().lines.serial;
    for (const text of ['first', 'second']) {
      const far = await startLine(
        duplexTransport(() => connect(port, HOST), { reconnectDelay: 5 }),
        {},
      ).catch(() => startLine(duplexTransport(() => connect(port, HOST))));
      const circuit = await far.call('1');
      expect(await client(port).ending).toBe('ECONNRESET');
      expect(await ask(circuit, text)).toBe(text);
      await far.stop();
    }
    expect(warnings).toContainEqual(expect.stringContaining('line serial has one already'));
  });
});
