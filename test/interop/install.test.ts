/** The package as users get it: installed into an empty folder outside the checkout, by npm. */
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ROOT, run } from '../support/run';

const TEN_MINUTES = 600_000;
const outside = mkdtempSync(join(tmpdir(), 'x25am-install-'));
afterAll(() => rmSync(outside, { recursive: true, force: true }));

async function succeed(folder: string, command: string, ...args: string[]) {
  const { status, stdout, stderr } = await run(command, args, folder, TEN_MINUTES);
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

const SOURCES = {
  async 'npm pack'() {
    await succeed(ROOT, 'npm', 'pack', '--ignore-scripts', '--pack-destination', outside);
    return join(
      outside,
      readdirSync(outside).find((name) => name.endsWith('.tgz')),
    );
  },
  async 'a git URL'() {
    const repository = join(outside, 'repository');
    const filter = (path: string) => !['.git', 'node_modules', 'dist', '.scratch'].includes(basename(path));
    cpSync(ROOT, repository, { recursive: true, filter });
    await succeed(repository, 'git', 'init');
    await succeed(repository, 'git', 'add', '.');
    await succeed(repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@localhost', 'commit', '-m', 'All');
    return `git+${pathToFileURL(repository)}`;
  },
};

const CALL = `
async function main() {
  const listener = new XotTransport({ listen: { port: 0 } });
  const server = new Line({ transport: listener });
  server.on('call', async (incoming) => {
    const circuit = incoming.accept();
    for await (const { data } of circuit) await circuit.send(data);
  });
  await server.start();
  const client = new Line({ transport: new XotTransport({ gateway: listener.address() }) });
  await client.start();
  const circuit = await client.call('3120');
  await circuit.send(Buffer.from('hello'));
  console.log(String((await circuit.receive())?.data), new VirtualClock().now());
  await circuit.end();
  await client.stop();
  await server.stop();
}
void main();`;

const IMPORTS = Object.entries({
  x25am: 'Line',
  'x25am/node': 'XotTransport',
  'x25am/gateway': 'Gateway',
  'x25am/guardian': 'guardian',
  'x25am/testing': 'VirtualClock',
});
const AS_ESM = IMPORTS.map(([from, name]) => `import { ${name} } from '${from}';\n`).join('') + CALL;
const AS_CJS = IMPORTS.map(([from, name]) => `const { ${name} } = require('${from}');\n`).join('') + CALL;

/** Two tests that pass, under the runner's fake timers, and one that must fail at its own line. */
const HANDLER_TESTS = `
async function start(transport, clock) {
  const am = new X25AM({ clock });
  am.addLine('$A', { transport, srcaddr: '3120' });
  am.addSubdevice('$A.#IN', { protocol: 'PTP' });
  await am.start();
  const file = await am.open('$A.#IN');
  const serve = async () => {
    await am.control(file, 11);
    for (;;) await am.write(file, Buffer.from('APPROVED ' + (await am.read(file, 500)).buffer));
  };
  const again = ({ error }) => error === 66 || am.control(file, 12).then(serve).catch(again);
  serve().catch(again);
  return am;
}
async function pay(peer, number) {
  const call = await peer.call('3120');
  await call.send('PAY ' + number);
  return call;
}
async function started() {
  const clock = new VirtualClock();
  const peer = new TestPeer({ clock });
  await start(peer.transport, clock);
  return peer;
}
test('matchers', async () => {
  fakeTimers();
  const call = await pay(await started(), 42);
  await call.expect(containing('PAY 42'));
  await call.send(new TextEncoder().encode('x'.repeat(300)));
  await call.expect(/^APPROVED x{300}$/);
});
test('recovery', () =>
  checkRecovery({ start, scenario: async (peer, run) => (await pay(peer, run)).expect('APPROVED PAY ' + run) }));
test('a failure', async () => {
  const call = await pay(await started(), 42);
  await call.expect('DECLINED');
});`;

const KIT = { x25am: 'X25AM', 'x25am/testing': 'checkRecovery, TestPeer, VirtualClock' };
const kit = (spell: (from: string, names: string) => string) =>
  Object.entries(KIT)
    .map(([from, names]) => spell(from, names))
    .join('');
const KIT_AS_ESM = kit((from, names) => `import { ${names} } from '${from}';`);
const KIT_AS_CJS = kit((from, names) => `const { ${names} } = require('${from}');`);

const RUNNERS = [
  {
    runner: 'node:test',
    file: 'node.test.mjs',
    head: `${KIT_AS_ESM} import { mock, test } from 'node:test';
      const fakeTimers = () => mock.timers.enable({ apis: ['setTimeout'] }), containing = (text) => (data) => data.includes(text);`,
    args: ['--test', '--test-reporter=spec'],
  },
  {
    runner: 'Vitest',
    file: 'vitest.test.mjs',
    head: `${KIT_AS_ESM} const fakeTimers = () => vi.useFakeTimers(), containing = (text) => expect.stringContaining(text);`,
    args: [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--globals'],
  },
  {
    runner: 'Jest',
    file: 'jest.test.js',
    head: `${KIT_AS_CJS} const fakeTimers = () => jest.useFakeTimers(), containing = (text) => expect.stringContaining(text);`,
    args: [join(ROOT, 'node_modules/jest/bin/jest.js'), '--no-cache'],
  },
];

describe.each(Object.entries(SOURCES))('installed from %s', (name, source) => {
  const folder = join(outside, name.replaceAll(' ', '-'));

  beforeAll(async () => {
    mkdirSync(folder);
    const files = { 'package.json': '{}', 'a.mjs': AS_ESM, 'b.cjs': AS_CJS, 'c.mts': AS_ESM, 'd.cts': AS_ESM };
    for (const [file, text] of Object.entries(files)) writeFileSync(join(folder, file), text);
    await succeed(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', await source());
  }, TEN_MINUTES);

  test.each(['a.mjs', 'b.cjs'])('a call works from %s', async (file) => {
    expect(await succeed(folder, process.execPath, file)).toBe('hello 0\n');
  });

  test('a call works from strict TypeScript, as ESM and as CJS', async () => {
    const types = ['--types', 'node', '--typeRoots', join(ROOT, 'node_modules/@types')];
    const tsc = [join(ROOT, 'node_modules/typescript/bin/tsc'), '--strict', '--module', 'nodenext', ...types];
    await succeed(folder, process.execPath, ...tsc, 'c.mts', 'd.cts');
    for (const file of ['c.mjs', 'd.cjs']) expect(await succeed(folder, process.execPath, file)).toBe('hello 0\n');
  });

  describe.runIf(name === 'npm pack')('the testing kit', () => {
    test.each(RUNNERS)('works under $runner', async ({ file, head, args }) => {
      writeFileSync(join(folder, file), `${head}\n${HANDLER_TESTS}`);
      const { status, stdout, stderr } = await run(process.execPath, [...args, file], folder);
      const report = stdout + stderr;
      expect(status, report).toBe(1);
      expect(report).toMatch(/1 failed\W+2 passed|pass 2\n\W+fail 1/);
      expect(report).toMatch(/expected: "DECLINED"\s+received: "APPROVED PAY 42"/);
      const failingLine = `${head}\n${HANDLER_TESTS}`.split('\n').findIndex((line) => line.includes('DECLINED')) + 1;
      expect(report).toContain(`${file}:${failingLine}:`);
    });
  });

  test('the command runs', async () => {
    expect(await succeed(folder, 'npx', '--no', 'x25am', 'decode', '10 01 17')).toContain('Clear Confirmation');
  });
});
