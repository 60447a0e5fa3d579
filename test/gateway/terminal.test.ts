import { once } from 'node:events';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readFacilities } from 'x25am';
import { Telnet } from '../../src/gateway/terminal/telnet';
import { parseCommand } from '../../src/gateway/terminal/x28';
import { damagedText, fuzzParser } from '../support/fuzz';
import { bytes, hex } from '../support/hex';
import { client, startGateway, tcpHost, until, watch, xotCaller, xotHost } from './rig';

/** A Telnet user at the prompt. Calls to 1 reach `far()`, and those to 2nn are refused with cause nn. */
async function atPad(listener = {}) {
  const circuits = [];
  const host = await xotHost((incoming) =>
    incoming.called === '1'
      ? circuits.push(incoming.accept())
      : incoming.reject({ cause: Number(incoming.called.slice(1)), diagnostic: 7 }),
  );
  const rig = await startGateway({ listen: [{ telnet: 0, calling: '3110', ...listener }], routes: [{ xot: host.at }] });
  const user = client(rig.port);
  expect(hex(await user.take(6))).toBe('ff fb 01 ff fb 03');
  if (!listener.called) await user.upTo(/\*/);
  const type = (text: string, answer: RegExp) => {
    user.socket.write(text, 'latin1');
    return user.upTo(answer);
  };
  const call = async (selection = '1') => {
    await type(`${selection}\r\0`, /COM\r\n/);
    return circuits.at(-1);
  };
  return { ...rig, user, host, type, call, circuits };
}

const next = async (circuit) => {
  const { data, q } = await circuit.receive();
  return `${q ? 'Q ' : ''}${hex(data)}`;
};

describe("X.28's commands", () => {
  test('each gets its service signal', async () => {
    const { type } = await atPad({ pad: { parameters: { 3: 2 } } });
    for (const [command, signal] of [
      ['stat', 'FREE'],
      ['PAR? 2,3,99', 'PAR 2:1,3:2,99:INV'],
      ['SET 3:126, 4:20', ''],
      ['SET 2:9,4:1,11:3', 'PAR 2:INV,11:INV'],
      ['SET? 4:7', 'PAR 4:7'],
      ['PROF 90', ''],
      ['PAR? 4', 'PAR 4:0'],
      ['CLR', 'CLR ERR'],
      ['INT', 'ERR'],
      ['PROF 7', 'ERR'],
      ['PAR? 1 2', 'ERR'],
      ['HELLO', 'ERR'],
      ['1D1234567890123', 'ERR'],
      ['201', 'CLR OCC C:1 D:7'],
      ['CALL 209', 'CLR DER C:9 D:7'],
      ['213', 'CLR NP C:13 D:7'],
      ['200', 'CLR DTE C:0 D:7'],
    ]) {
      expect(await type(`${command}\r\n`, /\*/)).toBe(`${command}\r\n${signal}\r\n*`);
    }
    expect(await type('STAT+', /\*/)).toBe('STAT\r\nFREE\r\n*');
  });

  test('a selection gives facilities and user data, and the record of the call holds neither', async () => {
    const { call, host, type, recorded } = await atPad();
    await call('R,G07,Nsecret-1Dhello');
    expect(host.calls[0]).toMatchObject({ called: '1', calling: '3110', userData: bytes('01000000 68656c6c6f') });
    expect(readFacilities(host.calls[0].facilities)).toMatchObject({
      reverseCharging: true,
      closedUserGroup: 7,
      nui: Buffer.from('secret'),
    });
    await type('\x10CLR\r', /CLR CONF\r\n\*/);
    expect(JSON.stringify(await recorded(1))).not.toMatch(/secret|hello|7365|6865/);
  });

  test('in a call, Ctrl-P gives one command, and twice it is data', async () => {
    const { call, type, user } = await atPad();
    const far = await call();
    await type('\x10STAT\r', /ENGAGED\r\n/);
    user.socket.write('\x10\x10a+\r\0');
    expect([await next(far), await next(far)]).toEqual(['10', '61 2b 0d']);
    await Promise.all([once(far, 'interrupt'), type('\x10INT\r', /INT\r\n\r\n/)]);
    user.socket.write('\x10RPAR? 2,77\r');
    expect(await next(far)).toBe('Q 04 02 00 4d 00');
    await far.send(bytes('00 02 01 cd 01'), { q: true });
    await user.upTo(/RPAR 2:1,77:INV\r\n/);
    await Promise.all([once(far, 'reset'), type('\x10RESET\r', /RESET\r\n/)]);
    await far.reset({ cause: 7, diagnostic: 1 });
    await user.upTo(/RESET NC C:7 D:1\r\n/);
    await type('\x10CLR\r', /CLR CONF\r\n\*/);
    expect(await far.closed).toMatchObject({ by: 'remote', diagnostic: 0 });
  });

  fuzzParser(
    'damaged commands are read or refused',
    damagedText(
      ['SET? 2:0,3:2', 'PAR? 1,2', 'R,G07,T1234,E12,Nx-3120Dhi', 'PROF 91', '3120'],
      ['-', ',', ':', '999', 'F,'],
    ),
    (line) => (parseCommand(line) ? 'read' : 'refused'),
  );
});

test.each([
  ['SET 2:0', 'SET 2:0\r', /\*/],
  ["Telnet's DONT ECHO", '\xff\xfe\x01', /\xff\xfc./s],
])('after %s, a command is not echoed, so its NUI stays hidden', async (_name, text, answer) => {
  const { type } = await atPad();
  await type(text, answer);
  expect(await type('Nsecret-201\r', /\*/)).toBe('\r\nCLR OCC C:1 D:7\r\n*');
});

describe('a Telnet user in a call', () => {
  test('sees no password while the host has echo off, and all output before an invitation to clear', async () => {
    const { call, type, user } = await atPad();
    const far = await call();
    expect(await type('me\r\n', /\n/)).toBe('me\r\n');
    await far.send(bytes('02 02 00'), { q: true });
    await far.send(Buffer.from('Password:'));
    await user.upTo(/Password:/);
    user.socket.write('pw\r\n');
    expect([await next(far), await next(far)]).toEqual(['6d 65 0d', '70 77 0d']);
    await far.send(bytes('ff 41 0d 42'));
    await far.send(bytes('01'), { q: true });
    expect(await user.upTo(/\*/)).toBe('\xff\xffA\r\0B\r\nCLR PAD\r\n*');
    expect(await type('PAR? 2\r', /\*/)).toBe('PAR? 2\r\nPAR 2:1\r\n*');
  });

  test("Telnet's BREAK does what parameter 7 says, and a lost connection is an abnormal clear", async () => {
    const { call, user } = await atPad({ pad: { parameters: { 7: 21 } } });
    const far = await call();
    user.socket.write(bytes('ff f3'));
    expect((await Promise.all([next(far), once(far, 'interrupt')]))[0]).toBe('Q 03 08 01');
    user.socket.resetAndDestroy();
    expect((await far.closed).diagnostic).toBe(242);
  });

  test('a listener with `called` places that call, and no other', async () => {
    const { user, type, host } = await atPad({ called: '1' });
    await user.upTo(/COM/);
    await type('\x10201\r', /ERR/);
    await type('\x10CLR\r201\r', /CLR CONF/);
    expect([await user.ending, host.calls.length]).toEqual(['FIN', 1]);
  });

  test('is told when the gateway stops', async () => {
    const { call, user, gateway } = await atPad();
    await call();
    await gateway.stop();
    expect([await user.upTo(/\n/), await user.ending]).toEqual(['CLR DER C:9 D:162\r\n', 'FIN']);
  });
});

test('a telnet route makes the echo option a Set, a break a BREAK, and the end an invitation to clear', async () => {
  const host = await tcpHost(() => {});
  const pad = await (await xotCaller((await startGateway({ routes: [{ telnet: host.at }] })).port)).call('1');
  await until(() => expect(host.sockets).toHaveLength(1));
  const far = watch(host.sockets[0]);
  far.socket.write(bytes('fffd18 fffb01 fffa1801fff0 3e ffff 0d00 0d0a fffc01'));
  expect(hex(await far.take(9))).toBe('ff fc 18 ff fd 01 ff fe 01');
  expect([await next(pad), await next(pad), await next(pad)]).toEqual([
    'Q 02 02 00 03 00 04 01 07 15 0f 00',
    '3e ff 0d 0d 0a',
    'Q 02 02 01',
  ]);
  await pad.send(bytes('41 ff 0d'));
  await pad.send(bytes('03 08 01'), { q: true });
  expect([hex(await far.take(7)), await next(pad)]).toEqual(['41 ff ff 0d 0a ff f3', 'Q 02 08 00']);
  await pad.interrupt();
  expect(hex(await far.take(2))).toBe('ff f4');
  far.socket.end('bye');
  expect([await next(pad), await next(pad)]).toEqual(['62 79 65', 'Q 01']);
  await pad.clear();
  expect(await far.ending).toBe('FIN');
});

test.each(['server', 'client'] as const)(
  'a Telnet %s reads any bytes alike, whole or one at a time, and never answers with more',
  (role) => {
    const summary = (chunks: Uint8Array[]) => {
      const telnet = new Telnet(role);
      const results = chunks.map((chunk) => telnet.decode(chunk));
      const events = results
        .flatMap((each) => each.events)
        .flatMap((event) => (event.type === 'data' ? [...event.bytes] : event));
      return { events, answer: Buffer.concat(results.map(({ answer }) => answer)) };
    };
    fc.assert(
      fc.property(
        fc.array(fc.constantFrom(255, 255, 255, 254, 253, 252, 251, 250, 243, 240, 0, 1, 3, 10, 13, 65), {
          size: 'medium',
        }),
        (stream) => {
          const whole = summary([Uint8Array.from(stream)]);
          expect(summary(stream.map((byte) => Uint8Array.of(byte)))).toEqual(whole);
          expect(whole.answer.length).toBeLessThanOrEqual(stream.length);
        },
      ),
      { seed: 25 },
    );
  },
);

describe('a Telnet user who has typed XOFF', () => {
  test('does not hold up a stop', async () => {
    const { call, user, gateway, records } = await atPad();
    const far = await call();
    user.socket.write(bytes('13 41 0d'));
    await far.receive();
    await far.send(bytes('42'), { d: true });
    await gateway.stop();
    expect([await user.ending, records]).toMatchObject(['ECONNRESET', [{ clearCause: 9, diagnostic: 162 }]]);
  });

  test('gets output again once too much is typed ahead for an XON to be read', async () => {
    const { user } = await atPad();
    user.socket.write(`\x13${'x'.repeat(300_000)}\rSTAT\r`);
    await user.upTo(/FREE/);
  });
});

describe('with service signals off, the connection tells how its one call ended', () => {
  const TRANSPARENT = { pad: { profile: 91 } };

  test.each([
    [0, 'FIN'],
    [242, 'ECONNRESET'],
  ])('diagnostic %i gives a %s', async (diagnostic, ending) => {
    const { user, circuits } = await atPad({ ...TRANSPARENT, called: '1' });
    await (await until(() => circuits[0].isOpen && circuits[0])).clear({ diagnostic });
    expect(await user.ending).toBe(ending);
  });

  test('a refusal gives a reset', async () => {
    const { user } = await atPad({ ...TRANSPARENT, called: '201' });
    expect(await user.ending).toBe('ECONNRESET');
  });
});
