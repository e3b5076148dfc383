interface Listener {
  listen(address: { host: string; port: number }): Promise<string>;
}

export type Listen = (server: Listener, port: number) => Promise<void>;

/** Listens on every address of both families, or of IPv4 alone on a node that has no IPv6. */
export async function listenEverywhere(server: Listener, port: number): Promise<void> {
  try {
    await server.listen({ host: '::', port });
  } catch {
    await server.listen({ host: '0.0.0.0', port });
  }
}
