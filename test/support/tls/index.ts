/**
 * Certificates for tests only, valid from 2000 to 2199. Their keys are public, so trust them nowhere else. `ca` has
 * signed `server` (gateway.test and 127.0.0.1) and `client`, and its own key was not kept. `stranger` signed itself.
 */
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const tlsFile = (name: string) => fileURLToPath(new URL(name, import.meta.url));
const pair = (name: string) => ({
  cert: readFileSync(tlsFile(`${name}.pem`)),
  key: readFileSync(tlsFile(`${name}.key`)),
});

export const ca = readFileSync(tlsFile('ca.pem'));
export const [server, client, stranger] = [pair('server'), pair('client'), pair('stranger')];
