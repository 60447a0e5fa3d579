import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Line, Network, X25AM } from 'x25am';
import { VirtualClock } from 'x25am/testing';

test('bank.scf brings up a line on which a cash machine reaches a waiting subdevice', async () => {
  const clock = new VirtualClock();
  const network = new Network({ clock });
  const am = new X25AM({ clock });
  am.addLine('$BANK', { transport: network.attach('31101234') });
  const machine = new Line({ transport: network.attach('3130'), address: '3130', clock });
  await clock.run(Promise.all([am.scf(readFileSync('examples/bank.scf')), machine.start()]));

  const file = await am.open('$BANK.#ATM2');
  const [, circuit] = await clock.run(Promise.all([am.control(file, 11), machine.call('3110123410')]));
  const [{ buffer }] = await clock.run(Promise.all([am.read(file, 80), circuit.send(Buffer.from('BALANCE'))]));
  expect(buffer.toString()).toBe('BALANCE');
  await clock.run(Promise.all([am.stop(), machine.stop()]));
});
