export { LapbEngine, type LapbEngineOptions, type LapbEvent } from './engine';
