/** All that the model knows of the run around it. Nothing in this folder imports from `src`. */
export interface Judge {
  now(): number;
  /** Reports a violation. The first one ends the run. */
  fail(message: string): void;
  /** Notes that something worth exercising has happened. */
  count(what: string): void;
  /**
   * Set once some wire has seen a request repeated, or has lost packets with no LAPB beneath them. An end may then find
   * a protocol error that nobody made, and the network passes its diagnostic on to the other wires.
   */
  excusesAccusations: boolean;
  /** A stalled connection may deliver both at once, and their answers too, so no line's wire shows it as a repeat. */
  hasXotRepeatedAReset: boolean;
  /**
   * Counts what can lose a record behind its sender's back: a Reset or a Restart on any wire, a lost link, an operator
   * event. A record is held to the strictest rules if the count has not moved since it was written.
   */
  upsets: number;
  /** TCP resets that one end has yet to notice, in a run with a network. Its port tells the loss later, by `lost`. */
  unseenResets: number;
}

export type Side = 0 | 1;

export const opposite = (side: Side): Side => (side === 0 ? 1 : 0);
