const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

export type StopSignal = (typeof SIGNALS)[number];

/** Handles only the first SIGINT or SIGTERM, so a second ends the process. Returns a function that stops listening. */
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
