/** The procedures that describe a file. */
import { checkBytes } from '../base/check';
import { GUARDIAN_ERROR } from '../x25am/basics/constants';
import { isWord } from '../x25am/file-system/arguments';
import { INTERNAL_NAME_LENGTH, internalName, localName } from '../x25am/file-system/names';
import type { ApplicationProcess } from '../x25am/file-system/process';
import type { DeviceInfo } from '../x25am/file-system/types';
import { errorNumber, type Files } from './files';
import type { Guardian } from './procedures';
import { CCE, CCL, checkRefs, checkWords, type FileName, store, storeText, storeWords } from './values';

type Informing = Pick<Guardian, 'FILEINFO' | 'FILE_GETINFO_' | 'DEVICEINFO' | 'FILE_GETINFOBYNAME_'>;

const IS_SUBDEVICE = 0x4000;
/** Stands for every type that does not fit in six bits. */
const LARGE_TYPE = 44;
/** Option `<13>` of FILE_GETINFOBYNAME_. */
const NOWAIT = 0x0004;

function devtypeOf(name: FileName, { type, subtype }: DeviceInfo): number {
  return (String(localName(name)).includes('#') ? IS_SUBDEVICE : 0) | ((type > 63 ? LARGE_TYPE : type) << 6) | subtype;
}

/** The last three words are a disk's. */
const typeInfoOf = ({ type, subtype }: DeviceInfo): number[] => [type, subtype, -1, -1, -1];

export function informing(process: ApplicationProcess, files: Files): Informing {
  const byName = (name: FileName): DeviceInfo | number => {
    try {
      return process.deviceinfo(name);
    } catch (thrown) {
      return errorNumber(thrown);
    }
  };
  /** An open file keeps its type even if its subdevice has been deleted. */
  const byNumber = (file: number): (DeviceInfo & { name: string }) | undefined => {
    const { name, devtype, recsize = 0 } = process.fileinfo(file);
    return name && devtype ? { name, type: devtype[0], subtype: devtype[1], recordLength: recsize } : undefined;
  };
  return {
    FILEINFO(file, error, internal, logicalDevice, devtype) {
      checkRefs({ error, logicalDevice, devtype });
      if (internal !== undefined) checkBytes('internalName', internal, INTERNAL_NAME_LENGTH);
      const [last, info] = [files.lastError(file), byNumber(file)];
      store(error, last ?? GUARDIAN_ERROR.NOT_OPEN);
      if (info) {
        internal?.set(internalName(info.name.split('.')));
        store(logicalDevice, file);
        store(devtype, devtypeOf(info.name, info));
      }
      return last === undefined ? CCL : CCE;
    },
    FILE_GETINFO_(file, lastError, name, nameLength, typeInfo, flags) {
      checkRefs({ lastError, nameLength, flags });
      checkWords('typeInfo', typeInfo, 5);
      const [last, info] = [files.lastError(file), byNumber(file)];
      if (info) {
        if (name !== undefined) storeText('name', name, info.name);
        store(nameLength, info.name.length);
        storeWords(typeInfo, typeInfoOf(info));
        store(flags, 0);
      }
      store(lastError, last ?? GUARDIAN_ERROR.NOT_OPEN);
      return last === undefined ? GUARDIAN_ERROR.NOT_OPEN : 0;
    },
    DEVICEINFO(name, devtype, recordLength) {
      checkRefs({ devtype, recordLength });
      const info = byName(name);
      store(devtype, typeof info === 'number' ? 0 : devtypeOf(name, info));
      store(recordLength, typeof info === 'number' ? 0 : info.recordLength);
      return CCE;
    },
    FILE_GETINFOBYNAME_(name, typeInfo, recordLength, options = 0, _tagOrTimeout = 0, flags = undefined) {
      checkRefs({ recordLength, flags });
      checkWords('typeInfo', typeInfo, 5);
      if (!isWord(options)) return GUARDIAN_ERROR.BAD_PARAMETER;
      if (options & NOWAIT) return GUARDIAN_ERROR.NOT_ALLOWED;
      const info = byName(name);
      if (typeof info === 'number') return info;
      storeWords(typeInfo, typeInfoOf(info));
      store(recordLength, info.recordLength);
      store(flags, 0);
      return 0;
    },
  };
}
