import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

/** Answers ListStacks and GetStack for at most one stack, `osslink-dev` in cn-hangzhou. */
export async function startRos({ status, bucket, days, secondsBehind = 0, refusal }, port = 0) {
  const server = createServer(async (request, response) => {
    const query = new URLSearchParams(await text(request));
    const exists = status && query.get('RegionId') === 'cn-hangzhou';
    const replies = {
      ListStacks: {
        Stacks: exists && query.get('StackName.1') === 'osslink-dev' ? [{ StackId: 'stack-1' }] : [],
      },
      GetStack: query.get('StackId') === 'stack-1' && {
        Status: status,
        StatusReason: 'the reason',
        Parameters: [
          { ParameterKey: 'Name', ParameterValue: 'osslink-dev' },
          { ParameterKey: 'FilesBucketName', ParameterValue: bucket },
          ...(days ? [{ ParameterKey: 'AuditRetentionDays', ParameterValue: days }] : []),
        ],
      },
    };
    const reply = !refusal && query.get('AccessKeyId') === 'id' && replies[query.get('Action')];
    response.writeHead(reply ? 200 : 400, {
      date: new Date(Date.now() - secondsBehind * 1000).toUTCString(),
    });
    response.end(JSON.stringify(reply || { Code: refusal ?? 'InvalidParameter', Message: 'Refused.' }));
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return server;
}

// As a program, inside an empty network namespace: serves ROS on its loopback while a command runs.
if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [port, options, program, ...args] = process.argv.slice(2);
  execFileSync('ip', ['link', 'set', 'lo', 'up']);
  await startRos(JSON.parse(options), Number(port));
  const [status] = await once(spawn(program, args, { stdio: 'inherit' }), 'exit');
  process.exit(status ?? 1);
}
