/** Boots the guest that `build` makes, under qemu in software emulation, with its Ethernet on loopback UDP. */
import { execFileSync, spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, vi } from 'vitest';
import { UdpEthernetTransport } from 'x25am/node';

/** Builds what is missing, which takes minutes the first time. Gives the folder that holds it. */
export const build = () =>
  execFileSync(fileURLToPath(new URL('build', import.meta.url)), { stdio: ['ignore', 'pipe', 'inherit'] })
    .toString()
    .trim();

async function freePorts() {
  const sockets = [createSocket('udp4'), createSocket('udp4')];
  await Promise.all(sockets.map((socket) => once(socket.bind(0, '127.0.0.1'), 'listening')));
  const ports = sockets.map((socket) => socket.address().port);
  await Promise.all(sockets.map((socket) => once(socket.close(), 'close')));
  return ports;
}

/** `command` is the guest's mode and options, as the top of guest.c lists them. It stops when the test does. */
export async function boot(folder: string, command: string) {
  const [guestPort, hostPort] = await freePorts();
  const options = [
    '-accel tcg -cpu qemu64 -m 256 -nodefaults -no-user-config -no-reboot -display none -serial stdio',
    `-netdev socket,id=n,udp=127.0.0.1:${hostPort},localaddr=127.0.0.1:${guestPort}`,
    '-device virtio-net-pci,netdev=n,mac=02:00:00:00:00:01,romfile=',
  ].flatMap((words) => words.split(' '));
  const files = ['-kernel', join(folder, 'bzImage'), '-initrd', join(folder, 'initramfs.cpio')];
  const append = ['-append', `console=ttyS0 loglevel=1 panic=-1 reboot=t tsc=reliable -- ${command}`];
  // setpriv makes qemu die with this process, even after a SIGKILL.
  const qemu = spawn('setpriv', ['--pdeathsig', 'KILL', 'qemu-system-x86_64', ...options, ...files, ...append], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(() => void qemu.kill('SIGKILL'));
  const printed = [];
  createInterface({ input: qemu.stdout }).on('line', (line) => printed.push(line.trim()));
  return {
    transport: new UdpEthernetTransport({ local: { port: hostPort }, remote: { port: guestPort } }),
    async prints(wanted: RegExp) {
      await vi.waitFor(() => expect(printed).toContainEqual(expect.stringMatching(wanted)), { timeout: 45_000 });
      return printed.find((line) => wanted.test(line)).match(wanted);
    },
  };
}
