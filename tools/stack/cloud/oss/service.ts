import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { splitUrl } from '../../../../shared/signer/verify/url.js';
import { ossError, type ServiceError } from '../errors.js';
import { describeRequest, type Exchange } from '../http/exchange.js';
import type { Reply } from '../http/reply.js';
import type { CloudRequest } from '../http/traffic.js';
import type { Bucket } from '../storage/catalog.js';
import { opaqueTag } from '../storage/ids.js';
import { authenticateRequest } from './authenticate.js';
import { type Call, checkKey, type OssContext, wholeNumber } from './call.js';
import { corsHeaders, preflight } from './cors.js';
import { logLine } from './log-line.js';
import { fromWire } from './metadata.js';
import { preparePostObject } from './post-object.js';
import { routeOf } from './routes.js';
import { xmlReply } from './xml.js';

const LOCAL_HOST = /^(?:([^.]+)\.)?(?:localhost|127\.0\.0\.1)(?::\d+)?$/;
const MAX_EARLY_BODY = 1024 * 1024;
const TRAFFIC_LIMITS = [819_200, 838_860_800] as const;

/** Which bucket a port serves when the host name has no bucket in it. */
export interface Domain {
  bucket?: string;
  /** Whether it acts as the bucket's default public endpoint, which `publicEndpointForbidden` blocks. */
  isPublicEndpoint: boolean;
}

function addressOf({ objects }: OssContext, { headers: { host = '' } }: IncomingMessage, domain: Domain) {
  const match = LOCAL_HOST.exec(host.toLowerCase());
  const name = match && (match[1] ?? domain.bucket);
  if (!name)
    throw ossError('NoSuchBucket', `No bucket is bound to the host "${host}". Use <bucket>.localhost.`);
  return { bucket: objects.bucket(name), isPublicEndpoint: domain.isPublicEndpoint && !match[1] };
}

function targetOf({ url = '' }: IncomingMessage): Pick<Call, 'key' | 'query'> {
  const parts = url.startsWith('/') ? splitUrl(`http://localhost${fromWire(url)}`) : undefined;
  if (!parts) throw ossError('InvalidURI', 'The URI is not a path with valid percent-encoded UTF-8.');
  return { key: parts.key, query: Object.fromEntries(parts.query) };
}

async function prepareCall(call: Call, request: CloudRequest, isPublicEndpoint: boolean) {
  const { bucket, key, query, headers } = call;
  if (request.method === 'OPTIONS') {
    request.operation = 'OptionObject';
    return () => preflight(bucket.settings, headers);
  }
  if (key) checkKey(key);
  const isForm = request.method === 'POST' && !key && !('delete' in query);
  const route = isForm ? undefined : routeOf(call);
  request.operation = route?.operation ?? 'PostObject';
  if (
    isPublicEndpoint &&
    bucket.settings.publicEndpointForbidden &&
    !request.operation.startsWith('GetBucket')
  ) {
    const message = 'Not allowed using the OSS public endpoint, please use CNAME instead.';
    throw ossError('PublicEndpointForbidden', message, { details: { EC: '0048-00000401' } });
  }
  if (!route) return preparePostObject(call);

  call.principal = authenticateRequest(call);
  const trafficLimit = query['x-oss-traffic-limit'] ?? headers['x-oss-traffic-limit'];
  if (trafficLimit !== undefined) wholeNumber('x-oss-traffic-limit', trafficLimit, ...TRAFFIC_LIMITS);
  return () => route.run(call);
}

/** Counts a request for one object. A request without a key counts its objects itself, with `countObjects`. */
function throttled(call: Call, run: () => Reply | Promise<Reply>) {
  return () => {
    if (call.key) call.partitions?.admit(call.bucket.name, [call.key]);
    return run();
  };
}

function errorReply(
  { status, code, message, extras }: ServiceError,
  incoming: IncomingMessage,
  id: string,
): Reply {
  const fields = {
    Code: code,
    Message: message,
    RequestId: id,
    HostId: incoming.headers.host,
    ...extras.details,
  };
  const { body, headers } = xmlReply('Error', fields, extras.headers);
  return {
    status,
    body,
    headers: {
      ...headers,
      'x-oss-ec': extras.details?.EC?.toString(),
      'x-oss-err': incoming.method === 'HEAD' ? errorHeader(body, fields) : undefined,
    },
  };
}

/** A reply to HEAD has no body. Long details are left out, since clients limit the size of headers. */
function errorHeader(
  body: Buffer,
  { Code, Message, RequestId }: Record<'Code' | 'Message' | 'RequestId', string>,
) {
  const document =
    body.length <= 4096 ? body : xmlReply('Error', { Code, Message: Message.slice(0, 500), RequestId }).body;
  return document.toString('base64');
}

export function ossExchange(context: OssContext, incoming: IncomingMessage, domain: Domain): Exchange {
  const request = describeRequest('oss', incoming);
  const requestId = opaqueTag().slice(0, 24);
  const cleanUps: Call['cleanUps'] = [];
  let bucket: Bucket | undefined;
  let call: Call | undefined;
  const arrivedAt = context.clock.now();
  let errorCode: string | undefined;
  let sizeBefore: number | undefined;

  const objectSize = () => (call?.key ? context.objects.find(call.bucket, call.key)?.size : undefined);

  function log(status: number, bytesOut: number): void {
    if (!bucket?.settings.logging) return;
    const size = objectSize();
    const isWrite = status < 400 && ['PUT', 'POST', 'DELETE'].includes(request.method);
    const line = logLine({
      incoming,
      arrivedAt,
      durationMs: Math.round(performance.now() - request.startedAt),
      requestId,
      operation: request.operation,
      accountId: context.ram.accountId,
      bucket: bucket.name,
      key: request.key,
      principal: call?.principal,
      status,
      bytesOut,
      errorCode,
      objectSize: size,
      sizeChange: isWrite ? (size ?? 0) - (sizeBefore ?? 0) : 0,
    });
    context.accessLogs.add(bucket.name, bucket.settings.logging, line);
  }

  return {
    request,
    async prepare() {
      const address = addressOf(context, incoming, domain);
      bucket = address.bucket;
      request.bucket = bucket.name;
      // Set-Cookie is the only header that Node gives as an array.
      const { 'set-cookie': _cookies, ...headers } = incoming.headers as Record<string, string>;
      call = {
        ...context,
        ...targetOf(incoming),
        incoming,
        body: incoming,
        requestId,
        bucket,
        headers,
        cleanUps,
      };
      try {
        return throttled(call, await prepareCall(call, request, address.isPublicEndpoint));
      } finally {
        request.key = call.key || undefined;
        request.query = call.query;
        request.role = call.principal?.role;
        if (bucket.settings.logging) sizeBefore = objectSize();
      }
    },
    async takeBodyEarly() {
      const isSmall = Number(incoming.headers['content-length']) <= MAX_EARLY_BODY;
      if (call && isSmall && request.operation !== 'PostObject')
        call.body = Readable.from(await incoming.toArray());
    },
    objectCount: () => call?.objectCount,
    refuse(error) {
      errorCode = error.code;
      return errorReply(error, incoming, requestId);
    },
    answered: log,
    commonHeaders() {
      const { origin } = incoming.headers;
      return {
        Server: 'AliyunOSS',
        Date: new Date(context.clock.now()).toUTCString(),
        'x-oss-request-id': requestId,
        ...(bucket && origin ? corsHeaders(bucket.settings, origin, request.method) : undefined),
      };
    },
    cleanUp() {
      for (const cleanUp of cleanUps) cleanUp();
    },
  };
}
