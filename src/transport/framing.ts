/** How frames are marked out in a stream of bytes. No standard puts LAPB on TCP, so it is pluggable. */
export interface Framing {
  /** One frame as it goes into the stream. */
  encode(frame: Uint8Array): Uint8Array;
  /** Makes a reader for one connection. It is given the stream in chunks of any size, and must not keep them. */
  decoder(sink: FrameSink): (chunk: Uint8Array) => void;
}

/** Where a framing's reader puts what it finds. */
export interface FrameSink {
  /** The reader must hold no more than this for one frame, its own overhead aside. */
  readonly maxFrameLength: number;
  /** A good frame. The reader may reuse the bytes afterwards. */
  frame(frame: Uint8Array): void;
  /** A frame was thrown away. Names the counter. */
  discard(counter: keyof FramingStats): void;
}

/** Frames thrown away since the transport was made. */
export interface FramingStats {
  /** Frames that failed the FCS, were aborted, or were too short to have one. */
  checksumErrors: number;
  /** Frames longer than `maxFrameLength`. */
  overlongFrames: number;
}
