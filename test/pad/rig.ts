import { Pad } from '../../src/pad/pad';
import { standardProfile } from '../../src/pad/parameters';
import { VirtualClock } from '../../src/testing/virtual-clock';
import { bytes, hex } from '../support/hex';

/** A PAD in data transfer on the simple profile, with both of its sides on record. */
export function rig(parameters: Record<number, number> = {}, packetSize = 128) {
  const clock = new VirtualClock();
  const waiting: (() => void)[] = [];
  const seen = {
    shown: '',
    /** Data records as Latin-1 text. */
    sent: [] as string[],
    /** X.29 messages in hex, and everything else by name. */
    events: [] as string[],
    windowOpen: true,
  };
  const pad = new Pad(
    {
      show: (data) => {
        seen.shown += data.toString('latin1');
      },
      onEscape: () => seen.events.push('escape'),
      onCommand: (line) => seen.events.push(`command ${line}`),
    },
    { clock, profile: { ...standardProfile('simple'), ...parameters } },
  );
  const connect = () => {
    pad.connect({
      packetSize,
      send(data, q, done) {
        const leave = () => {
          if (q) seen.events.push(hex(data));
          else seen.sent.push(data.toString('latin1'));
          done(true);
        };
        if (seen.windowOpen) leave();
        else waiting.push(leave);
      },
      interrupt: () => seen.events.push('interrupt'),
      reset: () => seen.events.push('reset'),
      clear: () => seen.events.push('clear'),
    });
    pad.transfer();
  };
  connect();
  return Object.assign(seen, {
    pad,
    clock,
    connect,
    type: (text: string) => pad.type(Buffer.from(text, 'latin1')),
    host: (text: string) => pad.receive(Buffer.from(text, 'latin1')),
    x29: (message: string) => pad.receive(bytes(message), true),
    /** Lets one waiting record leave. */
    turnWindow: () => waiting.shift()?.(),
  });
}

export function typed(parameters: Record<number, number>, text: string) {
  const r = rig(parameters);
  r.type(text);
  return r;
}

export function shown(parameters: Record<number, number>, text: string) {
  const r = rig(parameters);
  r.host(text);
  return r.shown;
}
