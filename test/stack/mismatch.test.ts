/** Every way in which two ends can disagree, for `Line` and `X25AM` in every pairing, with the mistake at either end. */
import { describe, expect, test } from 'vitest';
import { Line, memoryPair, X25AM } from 'x25am';
import { VirtualClock } from 'x25am/testing';

const RECORD = Buffer.alloc(1500, 7);
const AGREED = { modulo: 8, window: 2, packetSize: 128, svcChannels: [5, 32], pvcs: [1] };
/** What X25AM calls each of `Line`'s options. */
const ATTRIBUTES = {
  role: 'framemode',
  modulo: 'l3mod',
  window: 'l3window',
  packetSize: 'packetsize',
  svcChannels: 'svcrange',
  pvcs: 'pvcrange',
  carries: 'carries',
  'link.modulo': "LAPB's modulo",
  'link.n1': "LAPB's N1",
};

function lineEnd(transport, clock, settings, heard) {
  const line = new Line({ transport, clock, ...settings });
  const read = async (circuit) => heard.records.push((await circuit.receive()).data);
  line.on('warning', heard.note);
  line.on('call', (incoming) => read(incoming.accept()).catch(heard.note));
  return {
    owner: line,
    nameOf: (option) => option,
    listen: async () => void (settings.pvcs && read(line.pvc(settings.pvcs[0])).catch(heard.note)),
    call: async () => (await line.call('3120')).send(RECORD),
    pvc: async () => line.pvc(settings.pvcs[0]).send(RECORD),
  };
}

function x25amEnd(transport, clock, { role, pvcs, ...settings }, heard) {
  const am = new X25AM({ clock });
  const attributes = Object.fromEntries(Object.entries(settings).map(([key, value]) => [ATTRIBUTES[key], value]));
  const pvc = pvcs?.[0];
  const pvcrange = pvc && [pvc, pvc];
  am.addLine('$X', {
    transport,
    srcaddr: '3120',
    framemode: role.toUpperCase(),
    circuits: 200,
    pvcrange,
    ...attributes,
  });
  am.addSubdevice('$X.#IN', { protocol: 'PTP' });
  am.addSubdevice('$X.#OUT', { protocol: 'PTP', destaddr: '3120' });
  if (pvc) am.addSubdevice('$X.#P', { protocol: 'PTP', pvc });
  am.on('warning', heard.note);
  const use = async (name, control, act) => {
    const file = await am.open(name);
    await am.control(file, control);
    await act(file);
  };
  const read = async (file) => heard.records.push((await am.read(file, 4096)).buffer);
  const write = (file) => am.write(file, RECORD);
  let out: number;
  return {
    owner: am,
    nameOf: (option) => ATTRIBUTES[option],
    listen: async () => {
      out = await am.open('$X.#OUT');
      for (const name of pvc ? ['$X.#IN', '$X.#P'] : ['$X.#IN']) use(name, 11, read).catch(heard.note);
    },
    call: () => am.control(out, 17).then(() => write(out)),
    pvc: () => use('$X.#P', 17, write),
  };
}

const ENDS = { Line: lineEnd, X25AM: x25amEnd };

/** Starts both ends, has the first send a record, and gives what each has been told after `seconds`. */
async function meet(kinds, settings, traffic, seconds) {
  const clock = new VirtualClock();
  const wires = memoryPair({ carries: settings[0].carries ?? 'frames' });
  const ends = settings.map(({ carries = 'frames', ...own }, i) => {
    const wire = wires[i];
    const transport = {
      carries,
      open: (sink) => wire.open(sink),
      send: (message) => wire.send(message),
      close: () => wire.close(),
    };
    const heard = { messages: [], records: [], note: ({ message }) => heard.messages.push(message) };
    return { ...heard, ...ENDS[kinds[i]](transport, clock, own, heard) };
  });
  const started = Promise.all(ends.map((end) => end.owner.start().then(end.listen)));
  const send = () => {
    if (traffic === 'crossing calls') for (const end of ends) end.call().catch(end.note);
    else ends[0][traffic]().catch(ends[0].note);
  };
  started.then(() => clock.timer(send).start(1), ends[0].note);
  await clock.advance(seconds * 1000);
  const told = ends.map(({ messages, records, nameOf }) => ({ messages: [...messages], records, nameOf }));
  await clock.run(Promise.all(ends.map(({ owner }) => owner.stop())));
  return told;
}

const SIZES = ['window', 'packetSize', 'link.n1'];
const packets = { carries: 'packets' };
/** The option, the traffic that shows it, the settings of the end that is wrong, and those of both. */
const MISTAKES = [
  ['svcChannels', 'call', { svcChannels: [100, 120] }],
  ['pvcs', 'pvc', { pvcs: [2] }],
  ['modulo', 'call', { modulo: 128 }],
  ['modulo', 'call', { modulo: 128 }, packets],
  ['link.modulo', 'call', { link: { modulo: 128 } }],
  ['window', 'call', { window: 7 }],
  ['window', 'pvc', { window: 7 }],
  ['packetSize', 'call', { packetSize: 256 }],
  ['packetSize', 'pvc', { packetSize: 256 }],
  ['link.n1', 'pvc', { packetSize: 128, link: { n1: 135 } }, { packetSize: 256 }],
  ['carries', 'call', packets],
  ['role', 'call', {}, { role: 'dte' }],
  ['role', 'call', {}, { role: 'dce' }],
  ['role', 'crossing calls', {}, { role: 'dte', ...packets }],
  ['role', 'crossing calls', {}, { role: 'dce', ...packets }],
];

const PAIRINGS = Object.keys(ENDS).flatMap((sender) =>
  Object.keys(ENDS).flatMap((receiver) => [
    [sender, 'dte', receiver, 'dce'],
    [sender, 'dce', receiver, 'dte'],
  ]),
);

describe.each(PAIRINGS)('%s as %s sends to %s as %s', (sender, senderRole, receiver, receiverRole) => {
  const kinds = [sender, receiver];
  const agreed = [senderRole, receiverRole].map((role) => ({ ...AGREED, role }));

  test.each(['call', 'pvc'])('a healthy %s gives no warning', async (traffic) => {
    const [from, to] = await meet(kinds, agreed, traffic, 600);
    expect([...from.messages, ...to.messages]).toEqual([]);
    expect(to.records).toEqual([RECORD]);
  });

  for (const [option, traffic, wrong, both = {}] of MISTAKES) {
    for (const [at, where] of ['sender', 'receiver'].entries()) {
      const isRepeat = option === 'role' && (at === 1 || senderRole === 'dce');
      if (isRepeat || (wrong.link && kinds[at] === 'X25AM')) continue;
      test(`${option} is named: ${traffic}, ${JSON.stringify(wrong)} at the ${where}, ${JSON.stringify(both)}`, async () => {
        const settings = agreed.map((each, i) => ({ ...each, ...both, ...(i === at && wrong) }));
        const told = await meet(kinds, settings, traffic, 15);
        const named = told.filter(({ messages, nameOf }) => messages.join().includes(`check that ${nameOf(option)}`));
        const heard = told.flatMap(({ messages }) => messages);
        // Sizes that differ can do no harm in one direction, and then there is nothing to see.
        if (SIZES.includes(option) && heard.length === 0) expect(told[1].records.map((r) => r.length)).toEqual([1500]);
        else expect(named, heard.join('\n')).not.toEqual([]);
      });
    }
  }
});

test('a Line and an X25AM with their defaults: the call fails at once, and both name the range', async () => {
  const [line, am] = await meet(['Line', 'X25AM'], [{ role: 'dte' }, { role: 'dce' }], 'call', 1);
  expect(line.messages).toEqual([
    expect.stringContaining('check that svcChannels'),
    expect.stringMatching(/^the call to 3120.*outside its range/),
  ]);
  expect(am.messages).toEqual([expect.stringContaining('check that svcrange')]);
});
