interface Closable {
  close(): Promise<void> | void;
}

/** What an agent has opened, to be closed in reverse at the end or when starting fails halfway. */
export class Resources {
  private readonly opened: Closable[] = [];

  keep<T extends Closable>(resource: T): T {
    this.opened.push(resource);
    return resource;
  }

  async close(): Promise<void> {
    for (const resource of this.opened.splice(0).reverse()) await resource.close();
  }
}
