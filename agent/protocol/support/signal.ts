/** One kind of news, for any number of listeners. It lets lower layers inform higher ones. */
export class Signal<Args extends unknown[] = []> {
  private listeners: readonly ((...args: Args) => void)[] = [];

  /** Returns the function that stops listening. */
  on(listener: (...args: Args) => void): () => void {
    this.listeners = [...this.listeners, listener];
    return () => {
      this.listeners = this.listeners.filter((other) => other !== listener);
    };
  }

  emit(...args: Args): void {
    for (const listener of this.listeners) listener(...args);
  }
}
