export { type GuardianOptions, guardian } from './guardian';
export type { Guardian } from './procedures';
export type { Startup } from './startup';
export { CCE, CCG, CCL, type ConditionCode, type Ref, ref, type Words } from './values';
