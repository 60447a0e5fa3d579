import type { LookupFunction } from 'node:net';
import { describe, expect, test, vi } from 'vitest';
import { TraceRecorder, tap } from '../../../src/index';
import { XotTransport } from '../../../src/node/index';
import { ca, client, server, stranger } from '../../support/tls/index';
import { ACCEPTED, CALL, connected, deadGateway, failure, HOST, listening, router, start, text, until } from './rig';

/** Knows two names, never answers for a third, and asks no name server. */
const lookup: LookupFunction = (host, { all }, done) => {
  if (host === 'silent.test') return;
  if (host === 'gateway.test' || host === 'other.test') done(null, all ? [{ address: HOST, family: 4 }] : HOST, 4);
  else done(Object.assign(new Error(`getaddrinfo ENOTFOUND ${host}`), { code: 'ENOTFOUND' }), '');
};

test('the longest prefix wins, then the resolver, then the default gateway', async () => {
  const servers = await Promise.all([1, 2, 3, 4].map(() => listening()));
  const [short, long, resolved, fallback] = servers.map(({ xot }) => xot.address());
  const resolve = vi.fn(async (called: string) => (called === '77' ? resolved : undefined));
  const routes = [
    { prefix: '31', gateway: short },
    { prefix: '3120', gateway: long },
  ];
  const { line } = await start({ routes, resolve, gateway: fallback });
  for (const address of ['3110', '312099', '77', '3']) await line.call(address);
  expect(servers.map(({ circuits }) => circuits.map(({ called }) => called))).toEqual([
    ['3110'],
    ['312099'],
    ['77'],
    ['3'],
  ]);
  expect(resolve.mock.calls).toMatchObject([
    ['77', { calling: '5678' }],
    ['3', {}],
  ]);
});

test('gateways are tried in order, past a refusal, an unknown name and a silent one', async () => {
  const far = await router();
  const asked = vi.fn(lookup);
  const gateway = [await deadGateway(), { host: 'unknown.test' }, { host: 'silent.test' }, far.gateway];
  const { line, clock } = await start({ gateway, lookup: asked });
  const call = line.call('1234');
  await until(() => expect(asked).toHaveBeenCalledTimes(2));
  await clock.advance(9999);
  expect(far.sockets).toEqual([]);
  await clock.advance(1);
  const peer = await far.accept();
  await peer.expect(CALL);
  await peer.send(ACCEPTED);
  expect((await call).isOpen).toBe(true);
});

test('a gateway that has had the Call is the last one tried', async () => {
  const [first, second] = [await router(), await router()];
  const { line } = await start({ gateway: [first.gateway, second.gateway] });
  const refused = failure(line.call('1234'));
  const peer = await first.accept();
  await peer.expect(CALL);
  peer.socket.destroy();
  expect((await refused).clearCause).toBe(9);
  expect(second.sockets).toEqual([]);
});

test('XOT-13 when no gateway can be reached, the error names the address and each of them', async () => {
  const dead = await deadGateway();
  const { line } = await start({ gateway: [dead, { host: 'unknown.test', port: 7 }], lookup });
  const error = await failure(line.call('1234'));
  expect(error).toMatchObject({
    clearCause: 9,
    diagnostic: 120,
    cause: { code: 'X25_TRANSPORT', cause: { code: 'ENOTFOUND' } },
  });
  expect(error.message).toContain(
    `the XOT connection for 1234 could not be made: gateway 127.0.0.1:${dead.port}: connect ECONNREFUSED 127.0.0.1:${dead.port}; gateway unknown.test:7: getaddrinfo ENOTFOUND unknown.test`,
  );
  expect(line.state).toBe('up');
});

test('a missing route is cause 13, and names the address', async () => {
  const { line } = await start({ routes: [{ prefix: '9', gateway: await deadGateway() }] });
  const error = await failure(line.call('1234'));
  expect(error).toMatchObject({ clearCause: 13, diagnostic: 67 });
  expect(error.message).toContain('XOT has no route to 1234, and no default gateway');
});

test.each([
  [() => Promise.reject(new Error('the directory is down')), 'resolve failed: the directory is down'],
  [() => ({ host: HOST, port: 0 }), 'resolve failed: its gateway.port must be an integer from 1 to 65535, got 0'],
  [() => [], 'XOT has no route to 1234'],
])('a resolver that fails refuses its call: %#', async (resolve, problem) => {
  const { line } = await start({ resolve });
  expect((await failure(line.call('1234'))).message).toContain(problem);
});

test('a resolver has connectTimeout, and a late answer opens nothing', async () => {
  const far = await router();
  const resolve = (_: string, { signal }) =>
    new Promise<typeof far.gateway>((done) => signal.addEventListener('abort', () => done(far.gateway)));
  const { line, clock } = await start({ resolve });
  const refused = failure(line.call('1234'));
  await clock.advance(10_000);
  expect((await refused).message).toContain('resolve gave no answer within connectTimeout (10000 ms)');
  await line.stop();
  expect(far.sockets).toEqual([]);
});

test('a call that is given up while it connects leaves nothing behind', async () => {
  const { line, clock } = await start({ gateway: { host: 'silent.test' }, lookup });
  const giveUp = new AbortController();
  const refused = failure(line.call('1234', { signal: giveUp.signal }));
  await clock.advance(1);
  giveUp.abort(new Error('enough'));
  expect((await refused).message).toBe('enough');
  await expect(line.stop()).resolves.toBeUndefined();
});

test('the trace shows the sockets, with the channel numbers that were on them', async () => {
  const { xot, peer, circuit, far } = await connected();
  const recorder = new TraceRecorder();
  expect(tap(xot, recorder.sink)).toBe(xot);
  await peer.send('14 00 00 41', '10 00 fb 00 00');
  await text(circuit);
  await until(() => expect(recorder.records).toHaveLength(3));
  const seen = recorder.records.map(({ direction, bytes }) => `${direction} ${bytes.toString('hex')}`);
  expect(seen.sort()).toEqual(['received 1000fb0000', 'received 14000041', 'sent 100121']);
  expect(recorder.records[0]?.connection).toMatchObject({
    remote: far.gateway,
    local: { port: peer.socket.remotePort },
  });
});

describe('TLS', () => {
  async function callWith(tls: object | boolean, listenTls: object, host = 'gateway.test') {
    const far = await listening({ tls: listenTls });
    const { line } = await start({ gateway: { host, port: far.port, tls }, lookup });
    return { ...far, call: line.call('1234') };
  }

  test.each(['gateway.test', HOST])('carries a call to %s, with a client certificate', async (host) => {
    const { call, circuits } = await callWith({ ca, ...client }, { ca, ...server }, host);
    const circuit = await call;
    await circuit.send(Buffer.from('secret'));
    await circuit.end();
    expect(await Promise.all(circuits.map(text))).toEqual(['secret']);
    expect(circuits[0]?.peer).toMatch(/^127\.0\.0\.1:\d+$/);
  });

  test.each([
    ['an unknown authority', true, 'gateway.test', 'unable to verify the first certificate'],
    ['another name', { ca }, 'other.test', "does not match certificate's altnames"],
  ])("a gateway's certificate is refused for %s", async (_, tls, host, problem) => {
    const { call, port, circuits } = await callWith(tls, server, host);
    const { message } = await failure(call);
    expect(message).toContain(`for 1234 could not be made: gateway ${host}:${port}: `);
    expect(message).toContain(problem);
    expect(circuits).toEqual([]);
  });

  test.each([
    ['no certificate', {}, /from 127\.0\.0\.1:\d+ was refused: TLS: peer did not return a certificate/],
    ["a stranger's", stranger, /from 127\.0\.0\.1:\d+ ended in its TLS handshake, .* certificate/],
  ])('a caller with %s is refused, and both ends are told', async (_, identity, refusal) => {
    const { call, port, circuits, refusals } = await callWith({ ca, ...identity }, { ca, ...server });
    expect((await failure(call)).message).toMatch(new RegExp(`for 1234 .*gateway gateway.test:${port}`));
    await until(() => expect(refusals).toEqual([expect.stringMatching(refusal)]));
    expect(circuits).toEqual([]);
  });

  test.each(['TLSv1.2', 'TLSv1.3'] as const)(
    'in %s, a gateway that wants a certificate gives way to the next',
    async (maxVersion) => {
      const [strict, open] = [
        await listening({ tls: { ca, ...server, maxVersion } }),
        await listening({ tls: server }),
      ];
      const { line } = await start({ gateway: [strict, open].map(({ port }) => ({ host: HOST, port, tls: { ca } })) });
      expect((await line.call('1234')).peer).toBe(`${HOST}:${open.port}`);
      expect([strict.circuits.length, open.circuits.length]).toEqual([0, 1]);
    },
  );
});

test("with a localAddress, a name's address of that family is used", async () => {
  const { port } = await listening();
  const both = [
    { address: `::ffff:${HOST}`, family: 6 },
    { address: HOST, family: 4 },
  ];
  const lookup: LookupFunction = (_host, { family, all }, done) => {
    const found = both.filter((each) => !family || each.family === family);
    done(null, all ? found : found[0].address, found[0].family);
  };
  const { line } = await start({ lookup, gateway: { host: 'gateway.test', port, localAddress: HOST } });
  expect((await line.call('1234')).peer).toBe(`${HOST}:${port}`);
});

test.each([
  [
    'throws',
    () => {
      throw new Error('no resolver');
    },
  ],
  ['rejects', () => Promise.reject(new Error('no resolver'))],
])('a lookup that %s fails its own call', async (_, lookup) => {
  const { line } = await start({ lookup, gateway: { host: 'gateway.test' } });
  expect((await failure(line.call('1234'))).message).toContain('gateway gateway.test:1998: no resolver');
});

test.each([[[]], [undefined]])('a lookup that answers with %j fails its own call', async (found) => {
  const lookup = (_host, _options, done) => setImmediate(() => done(null, found));
  const { line } = await start({ lookup, gateway: { host: 'gateway.test' } });
  expect((await failure(line.call('1234'))).message).toMatch(/by the network: .*lookup gave no address/);
});

test("the line's own methods refuse what no line would pass", () => {
  const xot = new XotTransport({ routes: [] });
  expect(() => xot.open({} as never)).toThrow("sink must be a line's TransportSink, got an object");
  expect(() => xot.send('100117' as never)).toThrow('packet must be a Uint8Array or a Buffer, got a string');
});

const pvc = { channel: 1, interface: 'a', remoteInterface: 'b', remoteChannel: 1 };
test.each([
  [{}, 'at least one of gateway, routes, resolve, listen, pvcs'],
  [{ gatway: {} }, 'unknown option "gatway"'],
  [{ gateway: 'router' }, 'gateway must be an object, got "router"'],
  [{ gateway: [] }, 'gateway must be at least one gateway'],
  [{ gateway: { host: 'router:1998' } }, 'gateway.host must be a host name or an IP address, without a port'],
  [{ gateway: [{ host: 'a', port: '1998' }] }, 'gateway[0].port must be an integer from 1 to 65535, got "1998"'],
  [{ gateway: { host: 'a', localAddress: 'b' } }, 'gateway.localAddress must be an IP address'],
  [{ gateway: { host: 'a', tls: { ...client, key: server.key } } }, 'gateway.tls cannot be used: '],
  [
    { routes: [{ prefix: '3x', gateway: { host: 'a' } }] },
    'routes[0].prefix must be a string of 0 to 15 decimal digits',
  ],
  [{ routes: [1, 2].map(() => ({ prefix: '3', gateway: { host: 'a' } })) }, 'one that no other route has'],
  [{ gateway: { host: 'a', localAddress: [HOST] } }, 'gateway.localAddress must be an IP address'],
  [
    { gateway: { host: 'a', tls: Promise.resolve({ ca }) } },
    'gateway.tls must be an object of TLS options, got a promise',
  ],
  [{ gateway: { host: 'a', tls: Buffer.from('key') } }, 'gateway.tls must be an object of TLS options, got 3 bytes'],
  [{ gateway: new Array(1) }, 'gateway[0] must be an object, got undefined'],
  [{ routes: new Map() }, 'routes must be an array of { prefix, gateway }, got a Map'],
  [{ resolve: 'dns' }, 'resolve must be a function'],
  [{ listen: 1998 }, 'listen must be an object, got 1998'],
  [{ listen: { allow: '10.0.0.1' } }, 'listen.allow must be an array'],
  [{ listen: { allow: ['10.0.0.0/33'] } }, 'listen.allow[0] must be an IP address, or a subnet'],
  [{ listen: { proxyProtocol: ['balancer'] } }, 'listen.proxyProtocol[0] must be an IP address'],
  [{ listen: { maxConnections: 0 } }, 'listen.maxConnections must be an integer from 1'],
  [{ listen: { tls: { ca } } }, 'listen.tls must be an object with cert and key, got ["ca"]'],
  [{ listen: {}, keepAlive: 60 }, 'keepAlive must be from 1000'],
  [{ pvcs: [pvc] }, 'pvcs[0].gateway must be given, since without listen the far end cannot connect'],
  [{ listen: {}, pvcs: [pvc, pvc] }, 'pvcs[1].channel must be one that no other PVC has'],
  [{ listen: {}, pvcs: [{ ...pvc, interface: '' }] }, 'pvcs[0].interface must be a name of 1 to 255 ASCII characters'],
])('bad options are refused by name: %#', (options, message) => {
  expect(() => new XotTransport(options as never)).toThrow(message);
});
