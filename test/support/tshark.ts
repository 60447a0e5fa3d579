/** Has Wireshark's dissectors read bytes. Needs Debian's tshark, which brings text2pcap. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hex } from './hex';

const USER_LINK_TYPE = '147';
const TCP_PORTS = { xot: 1998, tpkt: 102 };

/**
 * One record for each message, from field name to its values joined by commas. Fields that are absent have no key.
 * 'xot' and 'tpkt' messages are the segments of one TCP connection; the others go straight to the named dissector.
 */
export function dissect(protocol: 'x.25' | 'lapb' | 'llc' | 'xot' | 'tpkt', messages: Uint8Array[], fields: string[]) {
  const folder = mkdtempSync(join(tmpdir(), 'x25am-tshark-'));
  // An empty folder for its settings, so that the user's own preferences cannot change the result.
  const env = { ...process.env, WIRESHARK_CONFIG_DIR: folder };
  const run = (program: string, args: string[]) =>
    execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe', env });
  try {
    const [text, capture] = [join(folder, 'in.txt'), join(folder, 'in.pcapng')];
    writeFileSync(text, messages.map((message) => `000000 ${hex(message)}\n`).join(''));
    run('text2pcap', [
      ...(protocol in TCP_PORTS ? ['-T', `40000,${TCP_PORTS[protocol]}`] : ['-l', USER_LINK_TYPE]),
      text,
      capture,
    ]);
    const json = run('tshark', [
      ...['-n', '-r', capture, '-T', 'json'],
      ...['-o', `uat:user_dlts:"User 0 (DLT=${USER_LINK_TYPE})","${protocol}","0","","0",""`],
      ...['-o', 'x25.reassemble:FALSE'],
      ...fields.flatMap((field) => ['-e', field]),
    ]);
    return JSON.parse(json).map(({ _source }) =>
      Object.fromEntries(Object.entries<string[]>(_source.layers).map(([name, values]) => [name, values.join(',')])),
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}
