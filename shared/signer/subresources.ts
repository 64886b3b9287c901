// The names that the official Go, Python and Java SDKs sign, taken together. They are case-sensitive.
const NAMES = new Set(
  `accessPoint accessPointPolicy acl append asyncFetch bucketArchiveDirectRead bucketInfo callback
  callback-var cloudboxes cname comp continuation-token cors delete encryption endTime group httpsConfig
  img inventory inventoryId lifecycle link live location logging metaQuery objectInfo objectMeta
  partNumber policy policyStatus position processConfiguration publicAccessBlock qos qosInfo
  qosRequester redundancyTransition referer regionList replication replicationLocation
  replicationProgress requestPayment requesterQosInfo resourceGroup resourcePool resourcePoolBuckets
  resourcePoolInfo response-cache-control response-content-disposition response-content-encoding
  response-content-language response-content-type response-expires responseHeader restore rtc seal
  security-token sequential startTime stat status style styleName symlink tagging transferAcceleration
  udf udfApplication udfApplicationLog udfId udfImage udfImageDesc udfName uploadId uploads versionId
  versioning versions vip vod vpcip website withHashContext worm wormExtend wormId`.split(/\s+/),
);

/** Whether V1 signs this query parameter. Like the current Go SDK, it signs every `x-oss-*` name. */
export function isSubresource(name: string): boolean {
  return NAMES.has(name) || name.startsWith('x-oss-');
}

/**
 * V1 joins the key and the values without encoding them, so text such as `k?acl` signs the same as another
 * request. Returns the sub-resource that the text could pass for, after one of the separators.
 */
export function embeddedSubresource(text: string, separators: '?' | '?&'): string | undefined {
  if (!text.includes('?') && !text.includes('&')) return undefined;
  for (const [, separator = '', name = ''] of text.matchAll(/([?&])([\w-]+)(?=[=&]|$)/g)) {
    if (separators.includes(separator) && isSubresource(name)) return name;
  }
  return undefined;
}
