const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

export type StopSignal = (typeof SIGNALS)[number];

/** Hears the first SIGINT or SIGTERM, so that a second ends the process at once. Returns what stops listening. */
export function onStopSignal(listener: (signal: StopSignal) => void): () => void {
  const stopListening = (): void => {
    for (const signal of SIGNALS) process.off(signal, heard);
  };
  const heard = (signal: StopSignal): void => {
    stopListening();
    listener(signal);
  };
  for (const signal of SIGNALS) process.on(signal, heard);
  return stopListening;
}
