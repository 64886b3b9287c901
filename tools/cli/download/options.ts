import type { Command } from 'commander';

export function addSaveOptions(command: Command): Command {
  return command
    .option('-o, --output <path>', 'a file, a folder, or - for standard output (default: this folder)')
    .option('-f, --force', 'replace a file of the same name in that folder')
    .option('-q, --quiet', 'print only the path')
    .option('--json', 'print the path, size and digest');
}
