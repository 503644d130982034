import type { Config } from './schema.js';

/** A configuration whose wrong values have been left out. */
export type Draft<T = Config> = T extends (infer Item)[]
  ? (Draft<Item> | undefined)[]
  : T extends object
    ? { [Key in keyof T]?: Draft<T[Key]> }
    : T;
