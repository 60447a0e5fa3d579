/** Each folder's `index.ts` lists what it makes public. Code inside the library imports files directly. */
export type { Clock, Timer } from './base/clock';
export { X25Error, type X25ErrorCode } from './base/errors';
export { type AppendFile, type Files, memoryFiles } from './base/files';
export * from './circuits';
export * from './codec';
export * from './lapb';
export * from './line';
export * from './network';
export * from './qllc';
export * from './trace';
export * from './transport';
export * from './x3pad';
export * from './x25am';
