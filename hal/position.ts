export interface Place {
  readonly latitudeDeg: number;
  readonly longitudeDeg: number;
}

export interface Velocity {
  readonly eastMps: number;
  readonly northMps: number;
}

export interface Fix extends Place, Velocity {}

export interface PositionSource {
  /** Where the node is now, or undefined while that is unknown. */
  fix(): Fix | undefined;
}

/** What a receiver says of one moment. Whatever it leaves out is unknown, and never zero. */
export interface PositionReport {
  /** The receiver's own name for that moment. It is only ever compared with another. */
  readonly epoch?: string;
  /** None if the receiver has no fix. */
  readonly place?: Place;
  readonly speedMps?: number;
  /** Clockwise from true north. */
  readonly courseDeg?: number;
  readonly satellites?: number;
}
