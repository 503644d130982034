import type { BasemapView } from './view.js';

export interface Tile {
  readonly bytes: Uint8Array;
  readonly contentType: string;
}

/** The map under the nodes. */
export interface Basemap {
  readonly view: BasemapView;
  /** The tile server that the page may reach, in the words of a Content-Security-Policy. */
  readonly server?: string;
  /** Only a map file has this. `y` counts from the north. It throws an error that names the file. */
  tile?(zoom: number, x: number, y: number): Promise<Tile | undefined>;
  close(): void;
}
