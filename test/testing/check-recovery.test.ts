import { describe, expect, test } from 'vitest';
import { Line, X25AM } from 'x25am';
import { checkRecovery, RecoveryError, type TestPeer, type VirtualClock } from 'x25am/testing';

const sleep = (clock: VirtualClock, ms: number) => new Promise<void>((resolve) => clock.timer(resolve).start(ms));

async function scenario(peer: TestPeer, run: number) {
  const call = await peer.call('3120');
  await call.send(`PAY ${run}`.padEnd(300));
  await call.expect(`PAY ${run}`.padEnd(300));
  await call.clear();
}

/** A `Line` that echoes each record `times` times. */
const echo =
  (times = 1, extra = (_clock: VirtualClock) => {}) =>
  async (transport, clock) => {
    const line = new Line({ transport, clock }).on('error', () => {});
    line.on('call', async (incoming) => {
      const circuit = incoming.accept();
      for await (const { data } of circuit) for (let i = 0; i < times; i++) await circuit.send(data);
    });
    await line.start();
    extra(clock);
    return line;
  };

/** An X25AM with one subdevice, whose open is given to `serve`. */
const waited = (serve) => async (transport, clock) => {
  const am = new X25AM({ clock });
  am.addLine('$A', { transport, srcaddr: '3120' });
  am.addSubdevice('$A.#IN', { protocol: 'PTP' });
  await am.start();
  serve(am, await am.open('$A.#IN'), clock).catch(() => {});
  return am;
};

const failureOf = (options) =>
  checkRecovery({ scenario, ...options }).then(
    () => expect.unreachable('it should have failed'),
    (error) => error,
  );

test('each fault strikes after each packet, and no two runs have the same number', async () => {
  const [endings, numbers] = [new Set(), []];
  let packets = 0;
  const { runs } = await checkRecovery({
    start: async (transport, clock) => (await echo()(transport, clock)).on('error', ({ code }) => endings.add(code)),
    async scenario(peer, run, line) {
      expect(line).toBeInstanceOf(Line);
      numbers.push(run);
      const before = peer.exchange.length;
      await scenario(peer, run);
      packets ||= peer.exchange.length - before;
    },
  });
  expect(packets).toBeGreaterThanOrEqual(10);
  expect(runs).toBe(5 * packets);
  expect(new Set(numbers).size).toBe(1 + 2 * runs);
  expect(endings).toEqual(new Set(['X25_CLEARED', 'X25_RESET', 'X25_RESTARTED', 'X25_LINE_DOWN']));
});

test('a client is checked too', async () => {
  const pay = async (line: Line, text: string) => {
    const circuit = await line.call('3120');
    await circuit.send(Buffer.from(text));
    await circuit.receive().finally(() => circuit.clear());
  };
  const { runs } = await checkRecovery({
    start: echo(),
    async scenario(peer, run, line: Line) {
      pay(line, `PAY ${run}`).catch(() => {});
      const call = await peer.answer();
      await call.expect(`PAY ${run}`);
      await call.send('OK');
      await call.expectClear();
    },
  });
  expect(runs).toBeGreaterThanOrEqual(30);
});

test('so is a PVC', async () => {
  const { runs } = await checkRecovery({
    async start(transport, clock) {
      const line = new Line({ transport, clock, pvcs: [1] });
      await line.start();
      const pvc = line.pvc(1);
      (async () => {
        while (pvc.isOpen)
          await pvc
            .receive()
            .then(({ data }) => pvc.send(data))
            .catch(() => {});
      })();
      return line;
    },
    async scenario(peer, run) {
      const pvc = await peer.pvc(1);
      await pvc.send(`${run}`);
      await pvc.expect(`${run}`);
    },
  });
  expect(runs).toBeGreaterThanOrEqual(10);
});

describe('it rejects', () => {
  test('a handler that leaves a timer', async () => {
    const error = await failureOf({ start: echo(1, (clock) => void sleep(clock, 1e6)) });
    expect(error.message).toContain('with no fault: it leaves 1 timer(s) running after stop()');
    expect(error.stack.match(/^ +at .*/m)[0]).toContain('check-recovery.test.ts');
  });

  test('a record that the scenario does not expect', async () => {
    const error = await failureOf({ start: echo(2) });
    expect(error.message).toMatch(/expected: no more records\n {2}received: "PAY 1 /);
  });

  test('a handler that serves only once, naming the fault, the point and the exchange', async () => {
    const error = await failureOf({
      faults: ['restart'],
      start: waited(async (am, file) => {
        await am.control(file, 11);
        await am.write(file, (await am.read(file, 500)).buffer);
      }),
    });
    expect(error).toBeInstanceOf(RecoveryError);
    expect(error).toMatchObject({ fault: 'restart', point: 1, cause: { name: 'ScriptError', code: 'X25_CLEARED' } });
    expect(error.message).toMatch(/^The handler fails after a restart at packet 1 of \d+ .*does not recover/);
    expect(error.message).toMatch(/^> +0 ms {2}line <- peer {2}Call /m);
    expect(error.message.match(/The exchange so far/g)).toHaveLength(1);
  });

  test('a loop on any error, without freezing', async () => {
    const serve = async (am, file) => {
      for (;;) {
        try {
          await am.control(file, 11);
          for (;;) await am.write(file, (await am.read(file, 500)).buffer);
        } catch (error) {
          if (error.error === 66) return;
        }
      }
    };
    const error = await failureOf({ start: waited(serve) });
    expect(error).toMatchObject({ fault: 'reset', cause: { error: 160 } });
    expect(error.message).toContain('it spins');
  });

  test('a loop that goes on reading a closed circuit, without freezing', async () => {
    const start = async (transport, clock) => {
      const line = new Line({ transport, clock }).on('call', async (incoming) => {
        const circuit = incoming.accept();
        for (;;)
          await circuit
            .receive()
            .then(({ data }) => circuit.send(data))
            .catch(() => {});
      });
      await line.start();
      return line;
    };
    expect((await failureOf({ start })).message).toContain('goes on reading a closed circuit');
  });

  test('a loop on AWAITIO with nothing outstanding, without freezing', async () => {
    const start = waited(async (am) => {
      for (;;) await am.awaitio(-1).catch(() => {});
    });
    expect(await failureOf({ start })).toMatchObject({ cause: { error: 26 } });
  });

  test('a handler that is busy after a fault for longer than recoveryTime, which allows for a back end by default', async () => {
    const start = waited(async (am, file, clock) => {
      for (;;) {
        await am.control(file, 11);
        try {
          for (;;) {
            const { buffer, call } = await am.read(file, 500);
            await sleep(clock, 250);
            await am.write(file, buffer, { call });
          }
        } catch {
          await am.control(file, 12);
        }
      }
    });
    expect(await failureOf({ start, recoveryTime: 200 })).toMatchObject({ fault: 'clear' });
    expect((await checkRecovery({ start, scenario })).runs).toBeGreaterThan(0);
  });

  test.each([
    ['start() failed', { start: () => Promise.reject(new Error('no database')) }],
    ['stop() failed', { start: async (...args) => (await echo()(...args)) && { stop: () => new Promise(() => {}) } }],
    ['its line did not come up', { start: () => ({ stop() {} }) }],
    ['must be an object with stop()', { start() {} }],
    ['no packet crossed', { start: echo(), scenario: async () => {} }],
    ["give it the test peer's { clock }", { start: (transport) => echo()(transport, undefined) }],
  ])('with "%s"', async (message, options) => {
    expect((await failureOf(options)).message).toContain(message);
  });
});
