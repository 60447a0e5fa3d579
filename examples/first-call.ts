/** Two lines on the embedded network, one call through X25AM, and every frame that crosses the caller's line. */
import { formatRecord, Network, type TraceRecord, tap, X25AM } from 'x25am';

const printFrame = (record: TraceRecord): void => {
  const bytes = record.bytes.toString('hex', 0, 8).replace(/..(?!$)/g, '$& ');
  // The time is left out, so that each run prints the same.
  console.log(
    `  ${bytes.padEnd(23)}${record.bytes.length > 8 ? '..' : '  '}`,
    formatRecord(record).replace(/^\S+/, ''),
  );
};

const network = new Network();
const am = new X25AM();
am.addLine('$A', { transport: tap(network.attach('3110'), printFrame), srcaddr: '3110' });
am.addLine('$B', { transport: network.attach('3120'), srcaddr: '3120' });
am.addSubdevice('$A.#OUT', { protocol: 'PTP', destaddr: '312099' });
am.addSubdevice('$B.#IN', { protocol: 'PTP', port: 99 });

console.log('Start both lines. These are the frames that $A sends (>) and receives (<).');
await am.start();

console.log('\n$B.#IN waits for a call (CONTROL 11), and $A.#OUT places one (CONTROL 17).');
const caller = await am.open('$A.#OUT');
const callee = await am.open('$B.#IN');
await Promise.all([am.control(callee, 11), am.control(caller, 17)]);

console.log('\n$A.#OUT sends a request and waits for the reply (WRITEREAD).');
const replied = am.writeread(caller, Buffer.from('BALANCE?'), 256);
const request = await am.read(callee, 256);
await am.write(callee, Buffer.from('42.00'));
const reply = await replied;
console.log(`$B.#IN read "${request.buffer}", and $A.#OUT read "${reply.buffer}".`);

console.log('\nA record longer than a packet travels as an M-bit sequence.');
const [, long] = await Promise.all([am.write(caller, Buffer.alloc(200, '.')), am.read(callee, 256)]);
console.log(`$B.#IN read ${long.count} bytes.`);

console.log('\n$A.#OUT clears the call (CONTROL 12), and the lines stop.');
await am.control(caller, 12);
await am.stop();
