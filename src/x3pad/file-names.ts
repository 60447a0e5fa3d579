const HOME_SYSTEM = '\\LOCAL';
const HOME_VOLUME = '$SYSTEM.X3PAD';

/** The defaults that SYSTEM and VOLUME set, and the completion of file names from them. */
export class FileNames {
  system = HOME_SYSTEM;
  volume = HOME_VOLUME;

  setSystem(name = HOME_SYSTEM): void {
    this.system = name;
  }

  /** Takes `$VOLUME.SUBVOL`, or either half. */
  setVolume(name = HOME_VOLUME): void {
    const [volume, subvolume] = this.volume.split('.');
    if (!name.startsWith('$')) this.volume = `${volume}.${name.replace('.', '')}`;
    else this.volume = name.includes('.') ? name : `${name}.${subvolume}`;
  }

  /** A path is left alone, and so is any name while the defaults are the starting ones. */
  complete(name: string): string {
    if (/[/\\]/.test(name)) return name;
    const system = this.system === HOME_SYSTEM ? '' : `${this.system}.`;
    if (name.startsWith('$')) return system + name;
    return system === '' && this.volume === HOME_VOLUME ? name : `${system}${this.volume}.${name}`;
  }
}
