import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Clock } from '../clock.js';
import { ServiceError } from '../errors.js';
import { readSmallBody } from '../http/body.js';
import { describeRequest, type Exchange } from '../http/exchange.js';
import type { Ram } from '../ram/ram.js';
import { assumeRole } from './assume-role.js';
import { createRpcAuthenticator } from './authenticate.js';

const MAX_BODY_SIZE = 64 * 1024;

async function readParameters(incoming: IncomingMessage): Promise<Record<string, string>> {
  const tooLarge = () =>
    new ServiceError(400, 'InvalidParameter', `The body is over ${MAX_BODY_SIZE} bytes.`);
  const body = await readSmallBody(incoming, MAX_BODY_SIZE, tooLarge);
  const isForm = incoming.headers['content-type']?.startsWith('application/x-www-form-urlencoded');
  const query = /\?(.*)/s.exec(incoming.url ?? '')?.[1] ?? '';
  return Object.fromEntries(new URLSearchParams(isForm ? `${query}&${body}` : query));
}

export function createStsService(ram: Ram, clock: Clock): (incoming: IncomingMessage) => Exchange {
  const authenticate = createRpcAuthenticator(ram, clock);

  return (incoming) => {
    const request = describeRequest('sts', incoming);
    const RequestId = randomUUID().toUpperCase();
    const json = (status: number, fields: object) => ({
      status,
      body: Buffer.from(JSON.stringify({ RequestId, ...fields })),
    });

    return {
      request,
      async prepare() {
        const parameters = await readParameters(incoming);
        if (parameters.Action !== 'AssumeRole') {
          throw new ServiceError(404, 'InvalidAction.NotFound', 'The local STS implements only AssumeRole.');
        }
        request.operation = 'AssumeRole';
        if (parameters.Version !== '2015-04-01') {
          throw new ServiceError(400, 'InvalidVersion', 'Specified parameter Version is not valid.');
        }
        if (parameters.Format?.toUpperCase() !== 'JSON') {
          throw new ServiceError(501, 'NotImplemented', 'The local STS answers only with Format=JSON.');
        }
        const caller = authenticate(request.method, parameters);
        const { Signature: _signature, SecurityToken: _token, ...harmless } = parameters;
        request.role = caller.role;
        request.query = harmless;
        const facts = {
          'acs:SourceIp': incoming.socket.remoteAddress,
          'acs:UserAgent': incoming.headers['user-agent'],
        };
        return () => json(200, assumeRole(ram, caller, parameters, facts));
      },
      refuse: ({ status, code, message }) =>
        json(status, { HostId: incoming.headers.host, Code: code, Message: message }),
      commonHeaders: () => ({
        Date: new Date(clock.now()).toUTCString(),
        'Content-Type': 'application/json;charset=utf-8',
        'x-acs-request-id': RequestId,
      }),
    };
  };
}
