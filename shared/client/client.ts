import { createCalls } from './calls.js';
import { Connection } from './connection.js';
import { readOptions } from './options.js';
import type { Platform } from './platform.js';
import type { Client, ClientOptions } from './types.js';
import { upload } from './upload/upload.js';
import { waitUntilVerified } from './upload/verdict.js';

export function createClientOn<Input>(platform: Platform<Input>, options: ClientOptions): Client<Input> {
  const connection = new Connection(readOptions(options), platform.send);
  const calls = createCalls(connection);
  const store = options.resume === false ? undefined : (options.resume ?? platform.defaultStore());
  return {
    ...calls,
    upload: (input, uploadOptions) => upload({ platform, connection, calls, store }, input, uploadOptions),
    waitUntilVerified: (fileId, verdictOptions) => waitUntilVerified(calls, fileId, verdictOptions),
  };
}
