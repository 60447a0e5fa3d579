import { expect, test } from 'vitest';
import { Line, memoryPair, X25AM } from 'x25am';
import { VirtualClock } from 'x25am/testing';
import { watch } from '../x25am/harness';

const CALLS = 4095;

test.each(['Line', 'X25AM'])(
  '%s: with 4,095 calls open, stop({ wait }) finishes each and takes no new one',
  async (kind) => {
    const clock = new VirtualClock();
    const later = (ms) => new Promise((resolve) => clock.timer(resolve).start(ms));
    const am = new X25AM({ clock });
    // An X25AM line has at most 510 subdevices.
    const perLine = kind === 'Line' ? CALLS : CALLS / 9;
    const clients = [];
    let server = am;
    for (let n = 0; n < CALLS / perLine; n++) {
      const [near, far] = memoryPair({ carries: 'packets' });
      const svcChannels = [1, perLine];
      clients.push(new Line({ transport: near, clock, svcChannels }));
      if (kind === 'Line') server = new Line({ transport: far, clock, svcChannels, role: 'dce' });
      else {
        am.addLine(`$L${n}`, { transport: far, srcaddr: '3120', framemode: 'DCE', circuits: perLine });
        for (let i = 0; i < perLine; i++) am.addSubdevice(`$L${n}.#S${i}`, { protocol: 'PTP' });
      }
    }
    await clock.run(Promise.all([server, ...clients].map((each) => each.start())));
    const delay = (request) => later(1000 + 1000 * (Number(request) % 2) * 2);
    if (kind === 'Line') {
      server.on('call', async (incoming) => {
        const circuit = incoming.accept();
        const { data } = await circuit.receive();
        await delay(data);
        await circuit.send(data);
      });
    }
    for (const { name } of am.status('$*.*')) {
      const file = await am.open(name);
      void am.control(file, 11).then(async () => {
        const { buffer } = await am.read(file, 80);
        await delay(buffer);
        await am.write(file, buffer);
      });
    }
    const requests = Array.from({ length: CALLS }, (_, i) => String(i));
    const replies = requests.map(async (request, i) => {
      const circuit = await clients[i % clients.length].call('3120');
      await circuit.send(Buffer.from(request));
      const { data } = await circuit.receive();
      await circuit.clear();
      return String(data);
    });
    await clock.advance(500);
    const stop = watch(server.stop({ wait: 30_000 }));
    await clock.advance(2000);
    const late = clients.filter(({ state }) => state === 'up').map((client) => watch(client.call('3120')));
    await clock.settle();
    expect(late.length).toBeGreaterThan(0);
    for (const { error } of late) expect(error).toMatchObject({ diagnostic: 162 });
    expect(await clock.run(Promise.all(replies))).toEqual(requests);
    await clock.settle();
    expect([stop.state, clock.now()]).toEqual(['done', 3000]);
  },
);
