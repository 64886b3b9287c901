import type { Command } from 'commander';
import type { Restriction } from '../../shared/signer/index.js';
import { UsageError } from './failure.js';

export interface RestrictionOptions {
  sourceIp?: string;
  vpcId?: string;
  allowForwarded?: boolean;
}

export const CALLER_HELP = 'allow only this IPv4 address, this CIDR block, or "caller"';

export function addRestrictionOptions(command: Command, sourceIpHelp: string): Command {
  return command
    .option('--source-ip <address>', sourceIpHelp)
    .option('--vpc-id <id>', 'allow only requests through this VPC')
    .option('--allow-forwarded', 'judge the address by X-Forwarded-For, which a caller can forge');
}

/** An empty value, as from an unset shell variable, is passed on to be refused: dropping it would open the URL. */
export function restrictionOf({
  sourceIp,
  vpcId,
  allowForwarded,
}: RestrictionOptions): Restriction | undefined {
  if (sourceIp !== undefined || vpcId !== undefined) return { sourceIp, vpcId, allowForwarded };
  if (allowForwarded) throw new UsageError('--allow-forwarded needs --source-ip.');
  return undefined;
}
