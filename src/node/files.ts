import { closeSync, existsSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { invalid } from '../base/check';
import { show, X25Error } from '../base/errors';
import type { AppendFile, Files } from '../base/files';

const GUARDIAN_NAME = /^(?:\\([a-z][a-z0-9]*)\.)?\$([a-z][a-z0-9]*)\.([a-z][a-z0-9]*)\.([^/\\]+)$/i;

/**
 * Files on disk. A relative path starts at `directory`, by default the working directory. A Guardian name is a path
 * below it: `$DATA.WORK.login` is `DATA/WORK/login`, and `\EAST.$DATA.WORK.login` is `EAST/DATA/WORK/login`.
 * It is no sandbox: an absolute path or `..` reaches whatever the process may.
 */
export function diskFiles(directory = '.'): Files {
  if (typeof directory !== 'string') throw invalid('directory', directory, 'a path');
  const root = resolve(directory);
  const pathOf = (name: string): string => {
    if (typeof name !== 'string') throw invalid('a file name', name, 'a string');
    const [, system = '', volume = '', subvolume = '', file = name] = GUARDIAN_NAME.exec(name) ?? [];
    return resolve(root, system.toUpperCase(), volume.toUpperCase(), subvolume.toUpperCase(), file);
  };
  return {
    read: (name: string): Uint8Array => readFileSync(pathOf(name)),
    append(name: string): AppendFile {
      const path = pathOf(name);
      const created = !existsSync(path);
      let descriptor: number | undefined = openSync(path, 'a');
      return {
        created,
        write(bytes: Uint8Array): void {
          // The system gives a closed file's descriptor to the next file that is opened.
          if (descriptor === undefined) throw new X25Error('X25_INVALID_STATE', `${show(name)} is closed`);
          writeFileSync(descriptor, bytes);
        },
        close(): void {
          const closing = descriptor;
          descriptor = undefined;
          if (closing !== undefined) closeSync(closing);
        },
      };
    },
  };
}
