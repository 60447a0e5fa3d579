import { describe, expect, it } from 'vitest';
import { rig, typed } from './rig';

const MIB = 1024 * 1024;
const paste = (length: number) => Array.from({ length }, (_, i) => String.fromCharCode(33 + (i % 89))).join('');

describe('a paste', () => {
  it('of 1 MiB loses nothing, and little waits, while the terminal honours XOFF', () => {
    const r = rig({ 2: 0, 5: 1 });
    const text = paste(MIB);
    r.windowOpen = false;
    let most = 0;
    for (let at = 0; at < MIB; ) {
      if (r.shown.endsWith('\x13')) r.turnWindow();
      else {
        r.type(text.slice(at, at + 64));
        at += 64;
      }
      most = Math.max(most, r.pad.typeAhead + r.pad.unsent);
    }
    r.windowOpen = true;
    r.turnWindow();
    expect(r.sent.join('') === text).toBe(true);
    expect(most).toBeLessThan(8500);
    expect(r.shown.endsWith('\x11')).toBe(true);
  });

  it('waits while its echo cannot be shown, and XON gets past it', () => {
    const text = paste(20_480);
    const r = typed({ 5: 0 }, `\x13${text}`);
    expect([r.shown, r.pad.typeAhead]).toEqual(['', 20_480 - 4096]);
    r.type('\x11');
    expect([r.shown, r.sent.join('')]).toEqual([text, text]);
  });

  it('is refused, aloud, once a typist has ignored every signal to wait', () => {
    const r = rig({ 2: 0 });
    r.windowOpen = false;
    r.type(paste(2 * MIB + 4096));
    expect(() => r.type('x')).toThrow('2097152 typed bytes are waiting, and the limit is 2097152');
  });

  it('is counted, not run as commands, if the call ends under it', () => {
    const r = rig({ 2: 0 });
    r.windowOpen = false;
    r.type('exit\r'.repeat(2000));
    expect(r.pad.disconnect()).toBe(10_000);
    r.pad.prompt('');
    expect(r.events).toEqual([]);
  });
});

it('lets the user escape from a host that has stopped reading', () => {
  const r = rig();
  r.windowOpen = false;
  r.type(`${paste(4096)}\x10`);
  expect(r.events).toEqual(['escape']);
});

it('takes no more from the host while the terminal is stopped or busy', () => {
  const r = typed({}, '\x13');
  r.host('a');
  expect(r.pad.canReceive).toBe(false);
  r.pad.setBusy(true);
  r.type('\x11');
  expect([r.shown, r.pad.canReceive]).toEqual(['', false]);
  r.pad.setBusy(false);
  expect([r.shown, r.pad.canReceive]).toEqual(['a', true]);
});

it('takes no more from a host that asks and never reads', () => {
  const r = rig();
  r.windowOpen = false;
  let asked = 0;
  for (; r.pad.canReceive && asked < 100; asked++) r.x29('04');
  expect(asked).toBe(16);
  r.turnWindow();
  expect(r.pad.canReceive).toBe(true);
});

it('restarts stopped output when the parameter that stopped it is gone', () => {
  const r = rig({ 12: 0 });
  r.x29('02 0c 01');
  r.type('\x13');
  r.host('last words');
  r.pad.disconnect();
  expect(r.shown).toBe('last words');
});

describe('the command line', () => {
  const prompted = (text: string) => {
    const r = rig({ 2: 0, 6: 5 });
    r.pad.prompt('*');
    r.type(text);
    return r;
  };

  it('is echoed and edited whatever the parameters say', () => {
    expect(prompted('x\x15cx\bl\x1by\x7fr\r')).toMatchObject({
      events: ['command clr'],
      shown: '*x\b \bcx\b \bly\b \br\r\n',
    });
  });

  it('ends at CR, LF or CR LF, and what follows waits for the outcome', () => {
    const r = prompted('a\nb\r\ndata\r');
    expect(r.events).toEqual(['command a']);
    r.pad.prompt('*');
    r.pad.transfer();
    expect(r).toMatchObject({ events: ['command a', 'command b'], sent: ['data\r'] });
  });

  it('is shown again after a report', () => {
    const r = prompted('cl');
    r.pad.report('RESET');
    expect(r.shown).toBe('*cl\r\nRESET\r\n*cl');
  });
});
