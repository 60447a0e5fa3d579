/** Where each network keeps ports: the NETID and REMOTENET sets (Configuration and Management Manual, D-3 to D-8). */

export const NETWORK_NAMES = [
  'X25',
  'X25NP',
  'X25SA',
  'X25UD',
  'X25XA',
  'DATANET',
  'DATAPAC',
  'DATEX-P',
  'DDN',
  'DDXP',
  'PSS',
  'TELENET',
  'TRANSPAC',
  'TYMNET',
  'UNINET',
] as const;

export const NETWORK_SYNONYMS = { DATEXP: 'DATEX-P', 'DDX-P': 'DDXP' } as const;

export type NetworkName = (typeof NETWORK_NAMES)[number];

interface Conventions {
  /** Where an incoming call shows the port: after the line's address, as the whole address, or in user data. */
  readonly port: 'suffix' | 'address' | 'userData' | 'none';
  /** The port has two digits, with a leading zero. Otherwise it has up to four, and port 0 has none. */
  readonly twoDigits?: true;
  /** Without the extended format, Call Accepted ends after its type octet. */
  readonly bareAccept?: true;
}

const NETWORKS = {
  X25: { port: 'suffix', twoDigits: true },
  X25NP: { port: 'none' },
  X25SA: { port: 'address' },
  X25UD: { port: 'userData' },
  X25XA: { port: 'suffix' },
  DATANET: { port: 'suffix' },
  DATAPAC: { port: 'userData' },
  'DATEX-P': { port: 'suffix', bareAccept: true },
  DDN: { port: 'suffix', twoDigits: true },
  DDXP: { port: 'userData' },
  PSS: { port: 'suffix', twoDigits: true, bareAccept: true },
  TELENET: { port: 'suffix', twoDigits: true },
  TRANSPAC: { port: 'suffix' },
  TYMNET: { port: 'suffix' },
  UNINET: { port: 'userData' },
} as const satisfies Record<NetworkName, Conventions>;

export const PROTOCOL_ID_LENGTH = 4;

/** In the user data, port 1 is the letter A. */
const PORT_ZERO = 0x40;

export function networkOf(name: NetworkName): Conventions {
  return NETWORKS[name];
}

/** The port that an incoming call names, or `undefined` if it has more than four digits. */
export function incomingPort(
  netid: NetworkName,
  srcaddr: string,
  called: string,
  userData: Uint8Array,
): number | undefined {
  const where = NETWORKS[netid].port;
  if (where === 'none') return 0;
  if (where === 'userData') {
    const port = (userData[PROTOCOL_ID_LENGTH] ?? 0) - PORT_ZERO;
    return port >= 0 && port <= 99 ? port : 0;
  }
  const digits = where === 'address' ? called : called.slice(srcaddr.length);
  return digits.length > 4 ? undefined : Number(digits);
}

/** What a port adds to the calling address, or `undefined` if the network has no room for it. */
export function portDigits(netid: NetworkName, port: number): string | undefined {
  const network = networkOf(netid);
  if (network.port === 'none') return '';
  if (network.port === 'userData') return port > 99 ? undefined : '';
  if (!network.twoDigits) return port === 0 ? '' : `${port}`;
  return port > 99 ? undefined : `${port}`.padStart(2, '0');
}

/** Splits DESTADDR into the called address and, where the remote network wants it there, the port's user data byte. */
export function splitDestination(
  netid: NetworkName,
  remotenet: NetworkName,
  destination: string,
  hasPort: boolean,
): { called: string; portByte?: number } {
  // Within DATAPAC the network itself moves the port.
  if (NETWORKS[remotenet].port !== 'userData' || (remotenet === 'DATAPAC' && netid === 'DATAPAC')) {
    return { called: destination };
  }
  if (!hasPort || destination.length < 2) return { called: destination, portByte: PORT_ZERO };
  return { called: destination.slice(0, -2), portByte: PORT_ZERO + Number(destination.slice(-2)) };
}
