import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Gateway } from 'x25am/gateway';
import { readConfigFile } from '../../src/gateway/config/file';
import { checkConfig } from '../../src/gateway/config/plan';
import { destinationOf } from '../../src/gateway/config/routes';
import { ROOT, scratchFolder } from '../support/run';
import { server, tlsFile } from '../support/tls';

const listener = (given) => ({ listen: [given] });
const route = (given) => ({ routes: [{ echo: true }, given] });
const line = (given) => ({ lines: { east: given } });

test.each([
  [{ version: undefined }, 'the configuration must have "version": 1'],
  [{ version: 2, newKey: 1 }, 'version must be one of 1, got 2'],
  [{ route: [] }, /unknown key "route".*version, listen, routes, lines, metrics/],
  [{ routes: undefined }, 'routes must be an array'],
  [{ listen: { xot: 1 } }, 'listen must be an array'],
  [{ metrics: 'localhost' }, 'metrics must be "HOST:PORT" or a port'],
  [
    { listen: [{ xot: 1998 }, { telnet: '127.0.0.1:1998' }] },
    'listens on 127.0.0.1:1998 twice, in listen[0] and listen[1]',
  ],
  [{ ...line({ listen: 9464 }), metrics: 9464 }, 'twice, in metrics and lines.east'],
  [{ metrics: null }, /^metrics must be given a value/],
  [listener({}), 'listen[0] must have exactly one of the keys xot, tcp, telnet, but has none'],
  [listener({ xot: 1, tcp: 2 }), 'but has xot and tcp'],
  [listener({ xot: 1, alow: '::1' }), /listen\[0\] has the unknown key "alow" \(given "::1"\).*allow/],
  [listener({ xot: 1, allow: null }), 'listen[0].allow must be given a value or left out, got null'],
  [listener({ xot: 1, allow: ['192.0.2.0/33'] }), /listen\[0\].allow\[0\] must be .*"192.0.2.0\/33"/],
  [listener({ xot: 1, framing: 'rbp' }), 'listen[0].framing does not go with xot, whose keys are name, allow'],
  [listener({ xot: '127.0.0.1:65536' }), /listen\[0\].xot must be .* got "127.0.0.1:65536"/],
  [listener({ xot: '127.0.0.010' }), 'listen[0].xot must be'],
  [listener({ tcp: 1 }), 'listen[0].called must be a string of 0 to 15 decimal digits, got undefined'],
  [listener({ tcp: 1, called: 3120 }), 'listen[0].called must be a string of 0 to 15 decimal digits, got 3120'],
  [
    listener({ tcp: 1, called: '1', framing: { type: 'length', bytes: 3 } }),
    'listen[0].framing.bytes must be one of 2, 4',
  ],
  [listener({ xot: 1, callsPerSecond: 0 }), 'listen[0].callsPerSecond must be'],
  [listener({ telnet: 1, pad: { parameters: { 2: 5 } } }), 'listen[0].pad.parameters.2 must be 0 to 1, got 5'],
  [listener({ telnet: 1, pad: { parameters: { echo: 0 } } }), 'has the key "echo"; the parameters are "1" to "22"'],
  [listener({ xot: 1, tls: { cert: 'no.pem', key: 'no.key' } }), /listen\[0\].tls.cert cannot be read: ENOENT.*no.pem/],
  [
    listener({ xot: 1, tls: { cert: tlsFile('server.pem'), key: tlsFile('client.key') } }),
    'listen[0].tls cannot be used',
  ],
  [
    listener({ xot: 1, tls: { cert: tlsFile('server.pem'), key: '-----BEGIN secret' } }),
    /tls.key must be the path of a file$/,
  ],
  [route({ xot: 'a', tls: { ca: tlsFile('index.ts') } }), 'routes[1].tls.ca is not a PEM file'],
  [route({ called: '^(31', echo: true }), /routes\[1\].called cannot be used: .*\^\(31/],
  [route({ called: '/^31/', echo: true }), 'no slashes, spaces or letters'],
  [route({ called: '^3120xx', refuse: true }), /routes\[1\].called must be .* got "\^3120xx"/],
  [route({ calling: '^3120\u200b', refuse: true }), 'routes[1].calling must be a regular expression for digits'],
  [route({ called: '^\\(31\\)', refuse: true }), 'routes[1].called must be a regular expression for digits'],
  [route({ xot: '$0' }), 'routes[1].xot must be more than digits, such as "$0.x25.example", got "$0"'],
  [route({ called: '^9(.*)', tcp: ['a:1', '5$1'] }), 'routes[1].tcp[1] must be more than digits'],
  [route({ echo: false }), 'routes[1].echo must be one of true, got false'],
  [route({ tcp: ['a:1', 'b'] }), 'routes[1].tcp[1] must be "HOST:PORT" or a port'],
  [route({ tcp: [] }), 'routes[1].tcp must be at least one target'],
  [route({ called: '(.)', xot: '$2.example' }), "routes[1].xot uses $2, but the route's expression has 1 group(s)"],
  [route({ called: '(.)', rewrite: { called: '\\1' }, xot: 'a' }), 'written with $1 where a router has \\1'],
  [route({ rewrite: { called: '12a' }, xot: 'a' }), 'routes[1].rewrite.called must be a string of up to 15 digits'],
  [route({ userData: '1', echo: true }), 'routes[1].userData must be up to 128 bytes in hex'],
  [route({ line: 'east' }), 'routes[1].line must be the name of a line (there are none), got "east"'],
  [route({ xot: 'a', balance: 'random' }), 'routes[1].balance must be one of "order", "round-robin", got "random"'],
  [route({ refuse: { cause: 1 } }), /routes\[1\].refuse has the unknown key "cause".*clearCause, diagnostic/],
  [line({}), 'lines.east must have exactly one of the keys tcp, listen'],
  [line({ tcp: 1, pvcs: [1] }), 'lines.east.pvcs cannot be used: the gateway has no PVCs'],
  [line({ tcp: 1, link: { k: 8 } }), 'lines.east.link.k must be an integer from 1 to 7, got 8'],
])('the mistake in %j is named', (config, message) => {
  expect(() => new Gateway({ version: 1, routes: [], ...config })).toThrow(message);
});

test.each(['^3120\\d{2,4}$', '^(?:31|32)[0-4].*', '^(?!99)[^0]+?', '^(.)\\1', ''])('%s is an expression', (called) => {
  expect(() => new Gateway({ version: 1, routes: [{ called, echo: true }] })).not.toThrow();
});

const directory = scratchFolder('gateway-config');

test("a PEM file may be saved as Windows's UTF-16", () => {
  writeFileSync(join(directory, 'cert.pem'), `\ufeff${String(server.cert).replaceAll('\n', '\r\n')}`, 'utf16le');
  const listen = [{ xot: 0, tls: { cert: 'cert.pem', key: tlsFile('server.key') } }];
  expect(() => new Gateway({ version: 1, listen, routes: [] }, { directory })).not.toThrow();
});

describe('a host made from the address', () => {
  const hostsFor = (xot: string, called: string) => {
    const { routes } = checkConfig(
      { version: 1, routes: [{ called: '^(.?.?.?)(.*)', xot }] },
      { directory: '.', transports: [] },
    );
    return destinationOf(routes[0], { called, calling: '' })?.hosts.map(({ host }) => host);
  };

  test.each([
    ['$2.$1.x25.example', '737411', ['411.737.x25.example']],
    ['$0.x25.example', '737411', ['737411.x25.example']],
    ['$2.$1.x25.example', '737', undefined],
    ['$2.$1.x25.example', '737a11', undefined],
    ['192.0.2.$1', '010', undefined],
    ['192.0.2.$1', '256', undefined],
  ])('%s for %s is %j', (template, called, hosts) => {
    expect(hostsFor(template, called)).toEqual(hosts);
  });
});

/** Never edit the stored file: it stands for those that users keep. */
test('a stored file of version 1 keeps its meaning', () => {
  const directory = `${ROOT}/test/gateway/stored`;
  const config = readConfigFile(`${directory}/version-1.json`);
  const { listeners, lines, routes, metrics } = checkConfig(config, { directory, transports: [] });
  expect(listeners).toMatchObject([
    {
      kind: 'xot',
      name: 'routers',
      callsPerSecond: 10,
      settings: { host: '127.0.0.1', port: 1998, maxConnections: 100 },
    },
    { kind: 'xot', settings: { host: '::1', port: 1999, tls: { requestCert: true } } },
    {
      kind: 'tcp',
      called: '312099',
      terms: { calling: '3110', packetSize: 256, window: 7 },
      userData: Buffer.from('c0000000', 'hex'),
      framer: { maxLength: 2000, header: { size: 4, capacity: 9995 } },
      settings: { host: '127.0.0.1', port: 5000 },
    },
    { kind: 'telnet', profile: { 1: 0, 2: 1, 4: 20 } },
    { kind: 'line', name: 'west', settings: { port: 4002 } },
  ]);
  expect([...lines.values()]).toMatchObject([
    {
      host: { host: '192.0.2.20', port: 4001 },
      framing: 'length',
      address: '3130',
      resolved: {
        settings: { role: 'dce', modulo: 128, svcChannels: [1, 16] },
        lapb: { k: 3 },
        timers: { call: 30_000 },
      },
    },
    { framing: 'hdlc', resolved: { settings: { role: 'dte' } } },
  ]);
  expect(routes).toMatchObject([
    { name: 'test', kind: 'echo', called: /^312099$/ },
    { kind: 'telnet', userData: Buffer.of(1), connectTimeout: 10_000, downFor: 30_000 },
    { kind: 'tcp', framer: { type: 'rbp' }, balance: 'round-robin', connectTimeout: 3000, downFor: 5000 },
    { kind: 'line', targets: ['east', 'west'], rewrite: { calling: '$1' } },
    { kind: 'xot', targets: ['192.0.2.1', '192.0.2.2'], balance: 'order', tls: expect.anything() },
    { kind: 'xot', targets: ['$2.$1.x25.example'] },
    { kind: 'refuse', refusal: { cause: 11, diagnostic: 70 } },
  ]);
  expect(metrics).toEqual({ host: '127.0.0.1', port: 9464 });
});
