/** Users keep obey files for years. A change that makes this test fail breaks theirs. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Peer } from '../harness';
import { scfRig } from './rig';

test('a file written for the first release defines the same line and subdevices', async () => {
  const { am, scf, shown, states } = await scfRig();
  am.addLine('$X25P1', { transport: new Peer() });
  await scf(readFileSync(new URL('fixtures/first-release.scf', import.meta.url)));

  expect(am.status('$X25P1')).toMatchObject({
    linkState: 3,
    subdevices: ['A', 'B', 'T', 'P'].map((su) => `$X25P1.#${su}`),
  });
  expect(states('$X25P1.#A', '$X25P1.#B')).toBe('STARTED STOPPED');
  expect(await shown('INFO $X25P1')).toMatchObject({
    CIRCUITS: '8',
    PACKETSIZE: '512',
    T1TIMEOUT: '0:01.50',
    IDLETIMEOUT: '1:02.50',
    L3MOD: '128',
    L3WINDOW: '12',
    L3SENDTHRUPUT: '10',
    CALLS: 'INCOMING',
    T20: '185',
    R20: '2',
    SRCADDR: '"0311012"',
    NETID: 'X25SA',
    PVCRANGE: '(1,2)',
    SVCRANGE: '(3,8)',
    RPOA: '(3110,2342)',
    CPADPARMS: '((2,0),(3,126))',
    BPADPARMS: '((2,0))',
    EXTFORMAT: 'ON',
  });
  const a = { PROTOCOL: 'PTP', RECSIZE: '4095', DESTADDR: '"0456"', CUD: '"C0FFEE"', NEGOTIATE: '(PKTSIZE)' };
  expect(await shown('INFO $X25P1.#A')).toMatchObject(a);
  expect(await shown('INFO $X25P1.#B')).toMatchObject({ ...a, NEGOTIATE: '()', THRUPUT: '(9,10)', CUG: '100' });
  expect(await shown('INFO $X25P1.#P')).toMatchObject({ ...a, DESTADDR: 'none', PVC: '2' });
  expect(await shown('INFO $X25P1.#T')).toMatchObject({ DEVTYPE: '(6,4)', RECSIZE: '80', PORT: '23', PARITY: 'EVEN' });
});
