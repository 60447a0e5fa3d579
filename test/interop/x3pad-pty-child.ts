// What the pseudo-terminal test runs: X3PAD on this process's terminal, calling out to the XOT port given.
import { execSync } from 'node:child_process';
import { runOnTerminal } from '../../src/node/terminal';
import { X3PAD } from '../../src/x3pad/x3pad';
import { startCaller } from '../x3pad/over-xot';

const am = await startCaller(Number(process.argv[2]));
console.log(`pid ${process.pid};`);
process.on('SIGUSR2', () => {
  throw new Error('a crash elsewhere in the program');
});
const { signal } = await runOnTerminal(new X3PAD(am, '$X25.#PTP'));
// Node restores the modes itself when it exits, so they are looked at before that.
console.log(`ended by ${signal ?? 'itself'} with modes ${execSync('stty -g', { stdio: ['inherit', 'pipe'] })};`);
await am.stop();
