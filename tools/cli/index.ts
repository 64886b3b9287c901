import { Command, CommanderError } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { registerAudit } from './commands/audit.js';
import { registerDev } from './commands/dev.js';
import { registerDoctor } from './commands/doctor.js';
import { registerDownload } from './commands/download.js';
import { registerExplain } from './commands/explain.js';
import { registerFiles } from './commands/files.js';
import { registerInit } from './commands/init.js';
import { registerLink } from './commands/link.js';
import { registerRevoke } from './commands/revoke.js';
import { registerSign } from './commands/sign.js';
import { registerStatus } from './commands/status.js';
import { registerToken } from './commands/token.js';
import { registerUpload } from './commands/upload.js';
import { EXIT_USAGE, reportFailure } from './failure.js';
import { printable } from './output.js';

const program = new Command('osslink')
  .description('Presigned Alibaba Cloud OSS URLs: verified uploads, revocable links and an audit log.')
  .version(manifest.version)
  .showHelpAfterError('Add --help to see the options and examples.')
  .configureOutput({ outputError: (text, write) => write(text.split('\n').map(printable).join('\n')) })
  .exitOverride();

registerDev(program);
registerInit(program);
registerUpload(program);
registerDownload(program);
registerFiles(program);
registerLink(program);
registerRevoke(program);
registerAudit(program);
registerStatus(program);
registerDoctor(program);
registerToken(program);
registerSign(program);
registerExplain(program);

let wantsJson = false;
program.hook('preAction', (_program, command) => {
  wantsJson = command.opts().json === true;
});

// A program such as `head` may close the pipe early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});

try {
  await program.parseAsync();
} catch (error) {
  // Commander has already printed its own errors.
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
  else reportFailure(error, wantsJson);
}
