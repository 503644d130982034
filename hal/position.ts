export interface Fix {
  readonly latitudeDeg: number;
  readonly longitudeDeg: number;
  readonly eastMps: number;
  readonly northMps: number;
}

export interface PositionSource {
  /** Where the node is now, or undefined while that is unknown. */
  fix(): Fix | undefined;
}
