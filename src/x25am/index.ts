export {
  CONTROL,
  DISCONNECT_REASON,
  GUARDIAN_ERROR,
  LINK_STATE,
  SETMODE,
  SETMODE_BITS,
  SETPARAM,
  X25AM_DIAGNOSTIC,
  X25AM_EVENT,
} from './basics/constants';
export { GuardianError, type Operation, SCF_ERROR, ScfError } from './basics/errors';
export type { BreakEvent, CallInfo, OperatorEvent, Refusal, X25AMEvents } from './basics/events';
export { decodeSetparam, encodeSetparam, type SetparamValues } from './basics/setparam-values';
export type { LineAttributes, SubdeviceAttributes } from './config/config';
export type { ApplicationProcess } from './file-system/process';
export type {
  Completion,
  DeviceInfo,
  FileInfo,
  NowaitOptions,
  OpenOptions,
  UserDevice,
  WaitedOptions,
} from './file-system/types';
export type { LineStatistics, SubdeviceStatistics } from './lines/stats';
export type { LineStatus, SubdeviceStatus } from './lines/status';
export { decodeMcw, encodeMcw, MCW, type McwBlock, twoStepBuffer } from './ptp/mcw';
export { decodeMode2, encodeMode2, MODE2_TYPE, type Mode2Packet, type Mode2PacketInput } from './ptp/mode2-buffers';
export type { ScfOptions } from './scf/run';
export { X25AM, type X25AMOptions } from './x25am';
