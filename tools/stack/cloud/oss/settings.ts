import { bucketProblem } from '../../../../shared/signer/names.js';
import { ACLS, type BucketSettings } from '../storage/types.js';
import { checkCorsRules } from './cors.js';

const NAMES = ['acl', 'versioning', 'cors', 'lifecycle', 'worm', 'logging', 'publicEndpointForbidden'];
const MAX_RETENTION_DAYS = 25_550;

/** Refuses a bucket that OSS would not create. */
export function checkBucket(name: string, settings: BucketSettings): void {
  const problem = bucketProblem(name);
  if (problem) throw new TypeError(`The bucket name "${name}" ${problem}.`);
  const refuse = (reason: string) => new TypeError(`Bucket ${name}: ${reason}.`);
  const { acl = 'private', versioning, cors, worm } = settings;

  const unknown = Object.keys(settings).find((key) => !NAMES.includes(key));
  if (unknown) throw refuse(`"${unknown}" is not one of ${NAMES.join(', ')}`);
  if (!ACLS.includes(acl)) throw refuse(`there is no ACL "${acl}"`);
  if (versioning !== undefined && versioning !== 'Enabled' && versioning !== 'Suspended') {
    throw refuse(`versioning must be 'Enabled', 'Suspended' or undefined, not ${versioning}`);
  }
  if (worm && !(Number.isInteger(worm.days) && worm.days >= 1 && worm.days <= MAX_RETENTION_DAYS)) {
    throw refuse(`worm.days must be 1 to ${MAX_RETENTION_DAYS}`);
  }
  if (worm && versioning) throw refuse('a retention policy and versioning exclude each other');
  checkCorsRules(cors?.CORSRule ?? []);
}
