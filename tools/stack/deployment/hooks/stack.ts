import { readStack, type StackReport } from './ros.js';
import type { Logger, StorageInputs } from './types.js';

/** The ros component waits for an event dated after its own start. With a fast clock it waits for ever. */
const MAX_SECONDS_AHEAD = 2;
const NEVER_CREATED = /^CREATE_(FAILED|ROLLBACK_(COMPLETE|FAILED))$/;
const REMOVE_STORAGE = 'run `s storage remove -y`';

const deployedValue = (stack: StackReport['stack'], parameter: string) =>
  stack?.Parameters?.find((each) => each.ParameterKey === parameter)?.ParameterValue;

/** Days, or undefined for no retention. */
function retentionOf({ stack }: StackReport, { props }: StorageInputs) {
  const [deployed, wanted] = [
    deployedValue(stack, 'AuditRetentionDays'),
    props.parameters.AuditRetentionDays,
  ].map((days) => (days === 'none' ? undefined : days));
  return { deployed, wanted };
}

function retentionWarning(report: StackReport, inputs: StorageInputs): string | undefined {
  const { deployed, wanted } = retentionOf(report, inputs);
  if (wanted && !deployed)
    return `AUDIT_RETENTION_DAYS puts a retention policy of ${wanted} days on the audit bucket. If the OSS console shows it as unlocked, lock it within 24 hours, or OSS cancels it. A locked policy cannot be undone.`;
  if (deployed && !wanted)
    return `AUDIT_RETENTION_DAYS was ${deployed} and is now unset. A locked policy stays, and ROS may then fail to update the stack. If it does, set AUDIT_RETENTION_DAYS=${deployed} again.`;
  return undefined;
}

function problemOf(report: StackReport, inputs: StorageInputs) {
  const { stack, secondsAhead, refusal } = report;
  const { props } = inputs;
  if (secondsAhead > MAX_SECONDS_AHEAD)
    return `This machine's clock is ${Math.round(secondsAhead)} seconds or more ahead of Alibaba Cloud's, so the ros component could wait for ever. Set the clock, then deploy again.`;
  if (refusal)
    return `ROS answered ${refusal} when asked for the stack ${props.name}. Check REGION, the clock, and that the AccessKey may call ros:ListStacks and ros:GetStack.`;
  if (!stack) return undefined;

  const state = `${stack.Status}${stack.StatusReason ? `: ${stack.StatusReason}` : ''}`;
  if (NEVER_CREATED.test(stack.Status))
    return `The first deployment of the stack ${props.name} failed (${state}). Fix the cause, ${REMOVE_STORAGE}, then deploy again.`;
  if (stack.Status === 'DELETE_FAILED')
    return `The stack ${props.name} is partly removed (${state}). Empty its buckets and ${REMOVE_STORAGE}, or deploy another STAGE.`;

  const days = retentionOf(report, inputs);
  if (days.deployed && days.wanted && days.deployed !== days.wanted)
    return `AUDIT_RETENTION_DAYS would change from ${days.deployed} to ${days.wanted}, but ROS cannot update a retention policy. Keep AUDIT_RETENTION_DAYS=${days.deployed}. To extend the policy, use the OSS console.`;

  const deployed = deployedValue(stack, 'FilesBucketName');
  const wanted = props.parameters.FilesBucketName;
  if (deployed && deployed !== wanted && process.env.OSSLINK_REPLACE_BUCKET !== deployed)
    return `FILES_BUCKET would change from ${deployed} to ${wanted}. The trigger and the files would stay on ${deployed}, so no upload would be verified. Set FILES_BUCKET=${deployed}, or deploy another STAGE. If this stage has no files yet, see "An existing files bucket" in docs/deployment.md.`;
  return undefined;
}

/** The storage is deployed first, so nothing has changed yet. */
export async function checkStack(inputs: StorageInputs, logger: Logger): Promise<void> {
  const report = await readStack(inputs);
  // The ros component sends the same request next, and reports the cause if it fails too.
  if (!report) return logger.warn('ROS cannot be reached, so the clock and FILES_BUCKET were not checked.');
  const problem = problemOf(report, inputs);
  if (problem) throw new Error(`Nothing was deployed. ${problem}`);
  const warning = retentionWarning(report, inputs);
  if (warning) logger.warn(warning);
}

/**
 * The ros component polls until the stack is gone, even after ROS has given up. It logs each status with this
 * same logger, so an error from there ends its loop and fails the command.
 */
export function stopWhenRemovalFails(logger: Logger): void {
  const info = logger.info.bind(logger);
  logger.info = (...values) => {
    if (/\bDELETE_FAILED\b/.test(String(values[0]))) {
      throw new Error(
        `ROS could not remove the stack (DELETE_FAILED), most likely because a bucket still holds objects, versions or parts. The ROS console shows the reason. Empty the buckets, then ${REMOVE_STORAGE}.`,
      );
    }
    info(...values);
  };
}
