import { Line, memoryPair } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { connect } from './raw-peer';

/** Two started lines that face each other. `wrap` may put something between the DTE and the wire. */
export async function twoLines(options = {}, { carries = 'frames', wrap = (transport) => transport } = {}) {
  const clock = new VirtualClock();
  const [near, far] = memoryPair({ carries });
  const transport = wrap(near);
  const a = new Line({ transport, clock, address: '1', ...options });
  const b = new Line({ transport: far, clock, address: '2', role: 'dce', ...options });
  await clock.run(Promise.all([a.start(), b.start()]));
  return { clock, a, b, transport, stop: () => clock.run(Promise.all([a.stop(), b.stop()])) };
}

/** The same, with a call from the DTE. */
export async function twoEnds(options = {}, wire = {}) {
  const rig = await twoLines(options, wire);
  const [caller, callee] = await connect(rig.clock, rig.a, rig.b);
  return { ...rig, caller, callee };
}
