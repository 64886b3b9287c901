export type Creation =
  | 'PutObject'
  | 'PostObject'
  | 'CopyObject'
  | 'PutSymlink'
  | 'AppendObject'
  | 'InitiateMultipartUpload'
  | 'UploadPart'
  | 'UploadPartCopy'
  | 'CompleteMultipartUpload';

export type Removal = 'DeleteObject' | 'DeleteObjects' | 'AbortMultipartUpload';

/** One element of `events` in the payload of Function Compute's OSS trigger. */
export interface ObjectEvent {
  eventName: `ObjectCreated:${Creation}` | `ObjectRemoved:${Removal}`;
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
