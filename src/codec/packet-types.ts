/** X.25 packets as plain data. A trailing field that the bytes lack is `undefined`. */
import type { Buffer } from 'buffer';

export type Modulo = 8 | 128;

/** One facility, as it stands on the wire. A marker has code 0, and changes what the codes after it mean. */
export interface Facility<Bytes extends Uint8Array = Buffer> {
  code: number;
  /** The parameter, without the length octet that codes from 0xC0 have. */
  value: Bytes;
  /** How many 0xFF octets extend the code, if any. */
  prefixes?: number;
}

interface Header<Type extends string> {
  type: Type;
  /** The logical channel, 0 to 4095. */
  channel: number;
  modulo: Modulo;
  /** Bits 8 and 7 of the first octet, in place, where they are set although this type gives them no meaning. */
  spareBits?: number;
}

/** The address block and facility field of call set-up and clearing packets. */
export interface AddressFields<Bytes extends Uint8Array = Buffer> {
  /** The addresses are in the TOA/NPI format: each begins with a type digit and a numbering-plan digit. */
  a: boolean;
  called?: string | undefined;
  calling?: string | undefined;
  /** The nibble after an odd number of digits, where it is not zero. */
  addressPadding?: number;
  facilities?: Facility<Bytes>[] | undefined;
}

export interface CallPacket extends Header<'call'>, AddressFields {
  d: boolean;
  userData?: Buffer | undefined;
}

export interface CallAcceptedPacket extends Header<'callAccepted'>, AddressFields {
  d: boolean;
  userData?: Buffer | undefined;
}

export interface ClearPacket extends Header<'clear'>, AddressFields {
  cause: number;
  diagnostic?: number | undefined;
  userData?: Buffer | undefined;
}

export interface ClearConfirmationPacket extends Header<'clearConfirmation'>, AddressFields {}

export interface DataPacket extends Header<'data'> {
  q: boolean;
  d: boolean;
  m: boolean;
  ps: number;
  pr: number;
  userData: Buffer;
}

export interface FlowControlPacket<Type extends 'rr' | 'rnr' | 'rej' = 'rr' | 'rnr' | 'rej'> extends Header<Type> {
  pr: number;
}

export interface InterruptPacket extends Header<'interrupt'> {
  userData: Buffer;
}

export interface ResetPacket extends Header<'reset'> {
  cause: number;
  diagnostic?: number | undefined;
}

export interface RestartPacket extends Header<'restart'> {
  cause: number;
  diagnostic?: number | undefined;
}

export interface DiagnosticPacket extends Header<'diagnostic'> {
  diagnostic: number;
  explanation?: Buffer | undefined;
}

export interface RegistrationPacket extends Header<'registration'> {
  called?: string | undefined;
  calling?: string | undefined;
  addressPadding?: number;
  facilities?: Facility[] | undefined;
}

export interface RegistrationConfirmationPacket extends Omit<RegistrationPacket, 'type'> {
  type: 'registrationConfirmation';
  cause: number;
  diagnostic?: number | undefined;
}

/** Any X.25 packet. Switch on `type`. */
export type Packet =
  | CallPacket
  | CallAcceptedPacket
  | ClearPacket
  | ClearConfirmationPacket
  | DataPacket
  | FlowControlPacket<'rr'>
  | FlowControlPacket<'rnr'>
  | FlowControlPacket<'rej'>
  | InterruptPacket
  | Header<'interruptConfirmation'>
  | ResetPacket
  | Header<'resetConfirmation'>
  | RestartPacket
  | Header<'restartConfirmation'>
  | DiagnosticPacket
  | RegistrationPacket
  | RegistrationConfirmationPacket;

/** The `type` of an X.25 packet. */
export type PacketType = Packet['type'];

/** The packet of one type, such as `PacketOf<'clear'>`. */
export type PacketOf<Type extends PacketType> = Extract<Packet, { type: Type }>;

type Loosened<Value> = Value extends Buffer
  ? Uint8Array
  : Value extends Facility[]
    ? readonly Facility<Uint8Array>[]
    : Value;
type Defaulted = 'modulo' | 'a' | 'q' | 'd' | 'm';
type Input<P> = P extends Packet
  ? { [Key in keyof P as Exclude<Key, Defaulted>]: Loosened<P[Key]> } & {
      [Key in keyof P as Extract<Key, Defaulted>]?: P[Key] | undefined;
    }
  : never;

/** A packet to encode: bytes may be any `Uint8Array`, `modulo` defaults to 8, and the bits to false. */
export type PacketInput = Input<Packet>;
