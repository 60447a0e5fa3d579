/** A server for 100 subdevices in one `awaitio` loop, and 100 callers who use it at once. */
import { setImmediate } from 'node:timers/promises';
import { type ApplicationProcess, CONTROL, GUARDIAN_ERROR, GuardianError, Line, Network, X25AM } from 'x25am';

const SUBDEVICES = 100;
const LONGEST_REQUEST = 256;
/** Each file has one request at a time, so its `operation` says enough and one tag serves for all. */
const tag = 1;

/** Answers every record with the same text in capitals, until the line is stopped. */
async function serve(server: ApplicationProcess, names: readonly string[]): Promise<void> {
  const waitForCall = (file: number): void => server.control(file, CONTROL.WAIT_FOR_CALL, { tag });
  const readRequest = (file: number): void => server.read(file, LONGEST_REQUEST, { tag });

  for (const file of await Promise.all(names.map((name) => server.open(name, { nowait: 1 })))) waitForCall(file);

  for (let open = names.length; open > 0; ) {
    try {
      const { file, operation, buffer, call } = await server.awaitio(-1);
      // With { call }, a reply that comes too late fails, and can never reach the subdevice's next caller.
      if (operation === 'read') server.write(file, Buffer.from(buffer.toString().toUpperCase()), { tag, call });
      else readRequest(file);
    } catch (error) {
      if (!(error instanceof GuardianError)) throw error;
      if (error.error === GUARDIAN_ERROR.DISCONNECTED) waitForCall(error.file);
      else if (error.error === GUARDIAN_ERROR.RESET) readRequest(error.file);
      else if (error.error !== GUARDIAN_ERROR.DEVICE_DOWN) throw error;
      else {
        await server.close(error.file);
        open--;
      }
    }
  }
}

const network = new Network();
const am = new X25AM();
am.addLine('$HOST', { transport: network.attach('3120'), srcaddr: '3120', circuits: SUBDEVICES });
// They share a port, so each call goes to the first that is waiting.
const names = Array.from({ length: SUBDEVICES }, (_, index) => `$HOST.#S${index}`);
for (const name of names) am.addSubdevice(name, { protocol: 'PTP', port: 7 });
const callers = new Line({ transport: network.attach('3110'), address: '3110' });
await Promise.all([am.start(), callers.start()]);
const serving = serve(am, names);

for (const round of ['first', 'second']) {
  // A subdevice takes no call until the server has posted its CONTROL 11, so let the server catch up.
  await setImmediate();
  const circuits = await Promise.all(names.map(() => callers.call('31207')));
  const replies = await Promise.all(
    circuits.map(async (circuit, index) => {
      await circuit.send(Buffer.from(`${round} call of caller ${index + 1}`));
      return `${(await circuit.receive())?.data}`;
    }),
  );
  await Promise.all(circuits.map((circuit) => circuit.end()));
  console.log(`${new Set(replies).size} different replies, from "${replies[0]}" to "${replies.at(-1)}"`);
}

await Promise.all([am.stop(), callers.stop(), serving]);
console.log('The server has closed its files.');
