/** Items wait in one line for each tenant, and the tenant that was served longest ago goes next. */
export class FairQueue<Item> {
  /** In order of turn: a tenant moves to the end when it is served. */
  readonly #lines = new Map<string, Item[]>();
  #size = 0;

  get size(): number {
    return this.#size;
  }

  sizeOf(tenant: string): number {
    return this.#lines.get(tenant)?.length ?? 0;
  }

  add(tenant: string, item: Item): void {
    const line = this.#lines.get(tenant) ?? [];
    line.push(item);
    this.#lines.set(tenant, line);
    this.#size += 1;
  }

  remove(tenant: string, item: Item): void {
    const line = this.#lines.get(tenant) ?? [];
    const index = line.indexOf(item);
    if (index < 0) return;
    line.splice(index, 1);
    if (line.length === 0) this.#lines.delete(tenant);
    this.#size -= 1;
  }

  /** Sends a tenant to the back, behind all who arrived while it was being served. */
  endTurn(tenant: string): void {
    const line = this.#lines.get(tenant);
    this.#lines.delete(tenant);
    if (line) this.#lines.set(tenant, line);
  }

  /** The first item of the first tenant that may be served. */
  take(mayServe: (tenant: string) => boolean): Item | undefined {
    for (const [tenant, [item]] of this.#lines) {
      if (item === undefined || !mayServe(tenant)) continue;
      this.remove(tenant, item);
      this.endTurn(tenant);
      return item;
    }
    return undefined;
  }
}
