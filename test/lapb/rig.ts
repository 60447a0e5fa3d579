import { LapbLink } from '../../src/lapb/link';
import { VirtualClock } from '../../src/testing/virtual-clock';
import { bytes, hex } from '../support/hex';

const PARAMETERS = { t1: 3000, t2: 0, t3: 0, n1: 8, n2: 2, k: 7, resetsWithDisc: false, waitsForPeer: false };

/**
 * A link with the test as its peer. Frames are written as a DTE sees them: 01 on its commands and the responses to
 * them, 03 on the peer's. For a DCE the rig exchanges the two addresses.
 */
export function rawLink(options = {}) {
  const { role = 'dte', modulo = 8 } = options;
  const clock = new VirtualClock();
  const seen = (frame) => (role === 'dte' ? frame : frame.replace(/^0[13]/, (a) => (a === '01' ? '03' : '01')));
  const [sent, packets, events, reasons] = [[], [], [], []];
  const observer = {
    sendFrame: (frame) => sent.push(seen(hex(frame))),
    receivePacket: (packet) => packets.push(hex(packet)),
    up: () => events.push('up'),
    down: (reason) => events.push('down') && reasons.push(reason),
    setUpFailed: (reason) => events.push('failed') && reasons.push(reason),
    progressed() {},
  };
  const link = new LapbLink({ ...PARAMETERS, role, modulo, ...options }, clock, observer);
  const take = () => sent.splice(0);
  const say = (...frames) => {
    for (const frame of frames) link.receive(bytes(seen(frame)));
    return take();
  };
  const send = (...payloads) => {
    for (const payload of payloads) link.send(bytes(payload));
    return take();
  };
  const after = (ms) => clock.advance(ms).then(take);
  return { clock, link, observer, packets, events, reasons, take, say, send, after };
}

export function openLink(options = {}) {
  const rig = rawLink(options);
  rig.link.carrierUp();
  rig.say('01 73');
  rig.events.length = 0;
  return rig;
}
