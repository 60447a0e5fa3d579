export type { X3PADFilter } from './filters';
export { X3PAD, type X3PADEvents, type X3PADOptions, type X3PADResult, type X3PADTerminal } from './x3pad';
