import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';

export interface Listener {
  origin: string;
  close(): Promise<void>;
}

export async function listenOnLoopback(port: number, handle: RequestListener): Promise<Listener> {
  // No request timeout: a 5 GB upload may take long. OSS keeps an idle connection for a minute.
  const server = createServer(
    { requestTimeout: 0, keepAliveTimeout: 60_000, maxHeaderSize: 64 * 1024 },
    handle,
  );
  try {
    await once(server.listen({ port, host: '127.0.0.1', backlog: 4096 }), 'listening');
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw cause;
    const error = new Error(`Port ${port}, which the local OSS needs, is in use. Choose another port.`, {
      cause,
    });
    throw Object.assign(error, { code: 'EADDRINUSE' });
  }
  return {
    origin: `http://localhost:${(server.address() as AddressInfo).port}`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
