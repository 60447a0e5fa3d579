/** The gateway is in this process. Its callers are in a second, and its hosts in a third. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Gateway } from '../../dist/gateway.js';
import { memoryHeld } from '../support/memory';
import { KB, medians, reportFigure, reportRatio } from './measure';

const HOST = '127.0.0.1';
const CALLS = 9000;

function peer() {
  const child = fork(new URL('gateway-peer.ts', import.meta.url));
  child.on('exit', (code) => {
    throw new Error(`a peer has ended with code ${code}`);
  });
  return async (...job) => {
    child.send(job);
    return (await once(child, 'message'))[0];
  };
}

/** Each path is the arguments with which the callers open it. */
async function setUp() {
  const [callers, hosts] = [peer(), await peer()('listen')];
  const gateway = new Gateway({
    version: 1,
    listen: [{ xot: 0 }, { tcp: 0, framing: 'length', called: '2' }],
    routes: [
      { called: '1', tcp: hosts.tcp, framing: 'length' },
      { xot: hosts.xot, balance: 'round-robin' },
    ],
  });
  gateway.on('warning', console.error);
  await gateway.start();
  const [xot, tcp] = gateway.addresses().listen.map(({ port }) => port);
  const paths = { 'XOT to TCP': ['xot', xot, '1'], 'TCP to XOT': ['tcp', tcp, ''], 'XOT to XOT': ['xot', xot, '2'] };
  return { callers, hosts, paths };
}

async function bareProxy(port: number) {
  const server = createServer({ noDelay: true }, (socket) =>
    socket.pipe(connect({ host: HOST, port, noDelay: true })).pipe(socket),
  );
  await once(server.listen(0, HOST), 'listening');
  return server.address().port;
}

async function roundTrips() {
  const { callers, hosts, paths } = await setUp();
  // A bare proxy cannot join XOT to TCP, so those paths are held against the cheaper peers, which are TCP's.
  const baselines = [
    ['tcp', await bareProxy(hosts.tcp), ''],
    ['xot', await bareProxy(hosts.xot[0]), '2'],
  ];
  const all = [...baselines, ...Object.values(paths)];
  for (const count of [1, 32]) {
    const groups = [];
    for (const path of all) groups.push(await callers('open', ...path, count));
    const [bareTcp, bareXot, ...ours] = await medians(
      groups.map((group) => () => callers('run', group, count === 1 ? 500 : 50)),
    );
    for (const [index, name] of Object.keys(paths).entries()) {
      const bare = name === 'XOT to XOT' ? bareXot : bareTcp;
      reportRatio(`Gateway, ${name}: ${count} call(s)`, ours[index], bare, 'trips/s', { atLeast: 0.6 });
    }
  }
  process.exit();
}

const manyCalls = (name: string) => async () => {
  const { callers, paths } = await setUp();
  const before = await memoryHeld();
  const group = await callers('open', ...paths[name], CALLS);
  const held = (await memoryHeld()) - before;
  // Every call must still be there.
  await callers('run', group, 1);
  reportFigure(`Gateway, ${name}: each of ${CALLS} open calls`, held / CALLS / KB, 'KB', { atMost: 24 });
  process.exit();
};

export const GATEWAY = {
  'gateway-trips': roundTrips,
  'gateway-xot-tcp': manyCalls('XOT to TCP'),
  'gateway-tcp-xot': manyCalls('TCP to XOT'),
  'gateway-xot-xot': manyCalls('XOT to XOT'),
};
