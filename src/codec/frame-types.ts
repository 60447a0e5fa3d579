/** LAPB frames as plain data, without flags or FCS. */
import type { Buffer } from 'buffer';
import type { Modulo } from './packet-types';

interface FrameHeader<Type extends string> {
  type: Type;
  /** 0x01 on a DTE's commands and a DCE's responses; 0x03 the other way round. */
  address: number;
  /** The poll bit of a command, or the final bit of a response. */
  pf: boolean;
}

export interface InformationFrame<Bytes extends Uint8Array = Buffer> extends FrameHeader<'i'> {
  modulo: Modulo;
  ns: number;
  nr: number;
  info: Bytes;
}

export interface SupervisoryFrame extends FrameHeader<'rr' | 'rnr' | 'rej'> {
  modulo: Modulo;
  nr: number;
}

export interface UnnumberedFrame extends FrameHeader<'sabm' | 'sabme' | 'disc' | 'ua' | 'dm'> {}

export interface FrameRejectFrame<Bytes extends Uint8Array = Buffer> extends FrameHeader<'frmr'> {
  /** The rejected control field, the sender's V(S) and V(R), and the reason. */
  info: Bytes;
}

/** Any LAPB frame. Switch on `type`. */
export type Frame<Bytes extends Uint8Array = Buffer> =
  InformationFrame<Bytes> | SupervisoryFrame | UnnumberedFrame | FrameRejectFrame<Bytes>;

/** The `type` of a LAPB frame. */
export type FrameType = Frame['type'];
