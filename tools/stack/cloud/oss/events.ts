import { notify } from '../http/traffic.js';
import { type Call, isoTime } from './call.js';

type Creation =
  | 'PutObject'
  | 'PostObject'
  | 'CopyObject'
  | 'AppendObject'
  | 'InitiateMultipartUpload'
  | 'UploadPart'
  | 'CompleteMultipartUpload';

/** One element of `events` in the payload of Function Compute's OSS trigger. */
export interface ObjectEvent {
  eventName: `ObjectCreated:${Creation}`;
  eventSource: 'acs:oss';
  eventTime: string;
  eventVersion: '1.0';
  oss: {
    bucket: { arn: string; name: string; ownerIdentity: string; virtualBucket: string };
    object: { deltaSize: number; eTag: string; key: string; size: number };
    ossSchemaVersion: '1.0';
    ruleId: string;
  };
  region: string;
  requestParameters: { sourceIPAddress: string };
  responseElements: { requestId: string };
  userIdentity: { principalId: string };
}

export function announce(
  call: Call,
  kind: Creation,
  { size, etag }: { size: number; etag: string },
  sizeBefore = 0,
) {
  const { region, key } = call;
  const { accountId } = call.ram;
  const { name } = call.bucket;
  notify<ObjectEvent>(call.eventListeners, {
    eventName: `ObjectCreated:${kind}`,
    eventSource: 'acs:oss',
    eventTime: isoTime(call.clock.now()),
    eventVersion: '1.0',
    oss: {
      bucket: {
        arn: `acs:oss:${region}:${accountId}:${name}`,
        name,
        ownerIdentity: accountId,
        virtualBucket: '',
      },
      object: { deltaSize: size - sizeBefore, eTag: etag, key, size },
      ossSchemaVersion: '1.0',
      ruleId: 'local',
    },
    region,
    requestParameters: { sourceIPAddress: call.incoming.socket.remoteAddress ?? '127.0.0.1' },
    responseElements: { requestId: call.requestId },
    userIdentity: { principalId: call.principal?.id ?? 'anonymous' },
  });
}
