export const V4_ALGORITHM = 'OSS4-HMAC-SHA256';
export const V2_ALGORITHM = 'OSS2';
export const UNSIGNED_PAYLOAD = 'UNSIGNED-PAYLOAD';

export const V4_MAX_SECONDS = 604_800;
export const V4_MAX_SECONDS_WITH_TOKEN = 43_200;

export const SOURCE_IP = 'x-oss-ac-source-ip';
export const SUBNET_MASK = 'x-oss-ac-subnet-mask';
export const VPC_ID = 'x-oss-ac-vpc-id';
export const FORWARD_ALLOW = 'x-oss-ac-forward-allow';

/** The query parameters that make up a URL's signature, in any version. */
export const SIGNATURE_PARAMETERS: ReadonlySet<string> = new Set([
  'OSSAccessKeyId',
  'Expires',
  'Signature',
  'security-token',
  'x-oss-access-key-id',
  'x-oss-additional-headers',
  'x-oss-credential',
  'x-oss-date',
  'x-oss-expires',
  'x-oss-security-token',
  'x-oss-signature',
  'x-oss-signature-version',
]);

/** `20231217T025437Z` */
export function v4Timestamp(seconds: number): string {
  return new Date(seconds * 1000).toISOString().replace(/[-:]|\.\d+/g, '');
}

export function isCloudBox(region: string): boolean {
  return region.startsWith('cb-');
}

/** `20231217/cn-hangzhou/oss/aliyun_v4_request` */
export function v4Scope(timestamp: string, region: string): string {
  return `${timestamp.slice(0, 8)}/${region}/${isCloudBox(region) ? 'oss-cloudbox' : 'oss'}/aliyun_v4_request`;
}
