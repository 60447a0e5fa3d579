import { Line, Network } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { RawPeer } from '../support/raw-peer';

/** A network on which a test can start real lines, and ports whose far end it plays in literal hex. */
export function networkRig() {
  const clock = new VirtualClock();
  const losses = [];
  const network = new Network({ clock, onLost: (error) => losses.push(error) });
  return {
    losses,
    clock,
    network,
    async line(address, options = {}, attachOptions = {}) {
      const line = new Line({ transport: network.attach(address, attachOptions), address, clock, ...options });
      await clock.run(line.start());
      return line;
    },
    async raw(prefix, options = {}) {
      const peer = new RawPeer(clock);
      const connected = network.connect(peer, { prefix, ...options });
      await peer.say(options.modulo === 128 ? '20 00 ff' : '10 00 ff');
      await connected;
      return peer;
    },
  };
}

/** A call from port 1 to port 2, on channel 1 of both. */
export async function rawCall(forA = {}, forB = {}) {
  const rig = networkRig();
  const a = await rig.raw('1', forA);
  const b = await rig.raw('2', forB);
  await a.say('10 01 0b 11 21 00');
  await b.say(forB.modulo === 128 ? '20 01 0f' : '10 01 0f');
  await a.heard();
  return { ...rig, a, b };
}
