import { buffer } from 'node:stream/consumers';
import { decodeBytes } from '../../shared/platform/text.js';

/** Undoes what mail, HTML, XML, JSON and a shell's paste do to a URL. */
export function cleanPastedUrl(text: string): string {
  return text
    .trim()
    .replace(/^["'<]|["'>]$/g, '')
    .replace(/[ \t]{0,16}\r?\n\s*/g, '')
    .replace(/&amp;|\\u0026/g, '&')
    .replace(/\\(?=[/?&=])/g, '');
}

/** `-` stands for standard input, which keeps a live URL out of the shell's history. */
export async function readUrlArgument(argument: string): Promise<string> {
  return cleanPastedUrl(argument === '-' ? decodeBytes(await buffer(process.stdin)) : argument);
}
