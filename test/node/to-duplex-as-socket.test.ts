/** Runs each scene on a `net.Socket` and on `toDuplex`, and requires the same outcome of both. */
import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { finished, pipeline } from 'node:stream/promises';
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Line, memoryPair } from '../../src/index';
import { toDuplex } from '../../src/node/index';
import { VirtualClock } from '../../src/testing/index';
import { tcpServer } from '../transport/support';

async function socketRig() {
  const { dial, accept } = await tcpServer();
  const stream = dial();
  const [far] = await Promise.all([accept({}), once(stream, 'connect')]);
  onTestFinished(() => void stream.destroy());
  far.setNoDelay().resume();
  const peer = { send: (bytes) => far.write(bytes), end: () => far.end(), abort: () => far.resetAndDestroy() };
  return { stream, peer, wait: (promise) => promise };
}

async function circuitRig() {
  const clock = new VirtualClock();
  const [a, b] = memoryPair({ carries: 'packets' });
  const lines = [new Line({ transport: a, clock }), new Line({ transport: b, clock, role: 'dce' })];
  onTestFinished(async () => void (await clock.run(Promise.all(lines.map((line) => line.stop())))));
  await Promise.all(lines.map((line) => line.start()));
  const [near, far] = await Promise.all([lines[0].call('1'), once(lines[1], 'call').then(([call]) => call.accept())]);
  toDuplex(far)
    .resume()
    .on('error', () => {});
  const peer = {
    send: (bytes) => far.send(Buffer.from(bytes)),
    end: () => far.end(),
    abort: () => far.clear({ diagnostic: 242 }),
  };
  // The scenes take real turns of the event loop, which `clock.run` would mistake for a hang.
  const wait = async (promise) => {
    while ((await Promise.race([promise, turn('pending')])) === 'pending') await clock.advance(20);
    return promise;
  };
  return { stream: toDuplex(near), peer, wait, line: lines[0], far };
}

/** Resolves at `close` with the events so far. It listens for no error, so one would end the process. */
function events(stream) {
  const seen = [];
  for (const name of ['end', 'finish']) stream.on(name, () => seen.push(name));
  return new Promise((resolve) => stream.on('close', (hadError) => resolve([...seen, `close ${hadError}`].join(' '))));
}

function outcome(promise, meanwhile = () => {}) {
  meanwhile();
  return promise.then(() => 'done').catch(() => 'failed');
}

const SCENES = {
  'the peer ends a stream that nobody reads': [
    'end finish close false',
    ({ stream, peer }) => Promise.all([events(stream), peer.end()]).then(([seen]) => seen),
  ],
  'the peer ends a paused stream that has been written to': [
    'end finish close false',
    async ({ stream, peer }) => {
      await new Promise((resolve) => stream.pause().write('hi', resolve));
      peer.end();
      return events(stream);
    },
  ],
  'we end a stream that nobody reads': ['finish end close false', ({ stream }) => events(stream.end('bye'))],
  'we end a flowing stream': ['finish end close false', ({ stream }) => events(stream.resume().end('bye'))],
  'unread data keeps the stream open for a late reader': [
    'late',
    async ({ stream, peer }) => {
      await peer.send('late');
      await peer.end();
      await turn();
      return text(stream);
    },
  ],
  'a listener reads once for each readable': [
    'abc',
    async ({ stream, peer }) => {
      let all = '';
      stream.on('readable', () => (all += stream.read() ?? ''));
      for (const letter of 'abc') await peer.send(letter);
      await Promise.all([once(stream, 'end'), peer.end()]);
      return all;
    },
  ],
  'one read takes the last data': [
    'end finish close false',
    async ({ stream, peer }) => {
      await Promise.all([once(stream, 'readable'), peer.send('reply')]);
      await peer.end();
      await turn();
      stream.read();
      return events(stream);
    },
  ],
  'a character comes a byte at a time': [
    '5 \u20ac',
    async ({ stream, peer }) => {
      const read = stream.setEncoding('utf8').toArray();
      for (const byte of Buffer.from('5 \u20ac')) await Promise.all([peer.send(Buffer.of(byte)), turn()]);
      peer.end();
      return (await read).join('');
    },
  ],
  'the peer aborts a flowing stream': [
    'close true',
    ({ stream, peer }) => {
      peer.abort();
      return events(stream.resume().on('error', () => {}));
    },
  ],
  'destroy without an error': ['close false', ({ stream }) => events(stream.destroy())],
  'finished, when the peer ends': ['done', ({ stream, peer }) => outcome(finished(stream), peer.end)],
  'finished, when the peer aborts': ['failed', ({ stream, peer }) => outcome(finished(stream), peer.abort)],
  'a pipeline whose source ends': ['done', ({ stream }) => outcome(pipeline(Readable.from(['a', 'b']), stream))],
  'a pipeline with an idle source, when the peer ends': [
    'failed',
    ({ stream, peer }) => outcome(pipeline(new PassThrough(), stream), peer.end),
  ],
  'a pipeline with an idle source, when the peer aborts': [
    'failed',
    ({ stream, peer }) => outcome(pipeline(new PassThrough(), stream), peer.abort),
  ],
};

describe.each([
  ['a socket', socketRig],
  ['a circuit', circuitRig],
])('%s', (_, makeRig) => {
  test.each(Object.entries(SCENES))('%s', async (_, [expected, scene]) => {
    const rig = await makeRig();
    expect(await rig.wait(scene(rig))).toBe(expected);
  });
});

describe('unlike a socket', () => {
  test('a stream that is neither read nor written closes without an error after any clear', async () => {
    const { stream, peer } = await circuitRig();
    peer.abort();
    expect(await events(stream)).toBe('close false');
  });

  test.each([
    ['ends', [], 'done'],
    ['has more', ['more'], 'failed'],
  ])('a generator that %s just after the normal clear', async (_, rest, expected) => {
    const { stream, far, wait } = await circuitRig();
    async function* source() {
      yield 'first';
      await far.end();
      await turn();
      yield* rest;
    }
    expect(await wait(outcome(pipeline(source, stream)))).toBe(expected);
  });
});
