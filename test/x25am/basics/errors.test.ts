import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import {
  CONTROL,
  DISCONNECT_REASON,
  GUARDIAN_ERROR,
  GuardianError,
  SETPARAM,
  X25AM_DIAGNOSTIC,
  X25AM_EVENT,
} from 'x25am';
import { opened } from '../calls/support';
import { data, errorOf, failureOf, rig, watch } from '../harness';

test('an error has the numbers, a code, and the cause in words', async () => {
  const r = await opened();
  const control = watch(r.am.control(r.file, 17));
  await r.hangUp('0D 43');
  expect(control.error).toBeInstanceOf(GuardianError);
  expect({ ...control.error }).toEqual({
    name: 'GuardianError',
    error: 140,
    code: 'X25AM_DISCONNECTED',
    file: 1,
    operation: 'control',
    tag: 0,
    call: 1,
    recovery: 'own',
    reason: 8,
    clearCause: 13,
    diagnostic: 67,
  });
  expect(control.error?.message).toMatch(
    /^CONTROL on \$L\.#A failed with error 140: .*cause 13 \(not obtainable\), diagnostic 67 \(invalid called/,
  );
});

test('ERR-5 an open that conflicts with another gives 12', async () => {
  expect(await errorOf((await opened()).open(0, { exclusion: 'exclusive' }))).toBe(12);
});

test('ERR-25 D-7 a record longer than the read count is cut short with no error', async () => {
  const r = await opened({ pvc: true });
  await r.receive(data(0, 0, 0, 10));
  expect(await r.am.read(r.file, 4)).toMatchObject({ error: 0, count: 4, dropped: 6 });
});

test("ERR-32 ERR-33 recovery is the application's own for nine errors, and a retry for the rest", () => {
  const own = Object.values(GUARDIAN_ERROR).filter(
    (error) => new GuardianError({ error, why: '' }, { operation: 'read', file: 1 }).recovery === 'own',
  );
  expect(own).toEqual([1, 110, 111, 120, 122, 140, 172, 173, 191]);
});

test('EG-2 the misprinted errors have their Guardian meanings', () => {
  expect(GUARDIAN_ERROR).toMatchObject({ NOT_READY: 100, BREAK_ACCESS_ONLY: 110, BREAK: 111 });
});

test.each([
  ['errors', [GUARDIAN_ERROR, X25AM_DIAGNOSTIC, X25AM_EVENT, DISCONNECT_REASON]],
  ['procedures', [CONTROL, SETPARAM]],
])('docs/reference/%s.md gives each name with its number', (page, tables) => {
  const text = readFileSync(new URL(`../../../docs/reference/${page}.md`, import.meta.url), 'utf8').replaceAll(
    ' | ',
    ' ',
  );
  const names = tables.flatMap(Object.entries).map(([name, number]) => `${number} \`${name}\``);
  expect(names.filter((name) => !new RegExp(`\\b${name}`).test(text))).toEqual([]);
});

test('a request with no call is told of the last Clear, unless that was for another call or an earlier open', async () => {
  const r = await opened();
  for (const codes of ['01 00', '09 00']) {
    await r.call(r.file);
    await r.hangUp(codes);
  }
  const write = (call?: number) => r.am.write(r.file, Buffer.alloc(1), { call });
  await expect(write(2)).rejects.toMatchObject({ error: 140, clearCause: 9 });
  await expect(write(1)).rejects.toThrow(/140: the request is for call 1, and the subdevice's latest is call 2/);
  await r.am.close(r.file);
  await r.open();
  await expect(write()).rejects.toThrow(/140: there is no call: place one with CONTROL 17/);
});

test('ERR-24 altering a list of PAD parameters to nothing gives 590', async () => {
  const { am } = await opened({ su: { protocol: 'ITI' } });
  await expect(am.scf('ABORT SU $L.#A; ALTER SU $L.#A, CPADPARMS ()')).rejects.toMatchObject({ error: 590 });
});

test("a count, tag or number passed in Guardian's way is told how it is passed here", async () => {
  const { am, file } = await opened({ pvc: true });
  await expect(am.write(file, Buffer.from('AB'), 2 as never)).rejects.toThrow(/22: .*length is its count, got 2$/);
  await expect(am.read(file, 80, 7 as never)).rejects.toThrow(/22: .*a tag is given as \{ tag \}/);
});

describe('the stack of a GuardianError names the caller', () => {
  test('of a request that is refused at once', async () => {
    const r = await opened();
    const hasty = () => r.am.read(r.file, 1);
    expect((await failureOf(hasty)).stack).toContain('at hasty');
  });

  test.each(['waited', 'nowait'])('of a %s request that fails later, and none of the engines', async (kind) => {
    const r = await rig();
    const file = await r.open(0, { nowait: kind === 'nowait' ? 1 : 0 });
    async function patient() {
      await (kind === 'waited' ? r.am.control(file, 17) : (r.am.control(file, 17, { tag: 1 }) ?? r.am.awaitio(file)));
    }
    const control = watch(patient());
    await r.hangUp();
    expect(control.error?.stack).toContain('at async patient');
    expect(control.error?.stack).not.toContain('circuits');
  });
});
