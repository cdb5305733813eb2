import { statfs } from 'node:fs/promises';

/** Linux's numbers for ext2 to ext4, XFS, Btrfs, ZFS, tmpfs and overlayfs. */
const LOCAL_TYPES = [0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0x01021994, 0x794c7630];

/** Tells disks of this machine from network filesystems. A filesystem of an unknown type does not count as local. */
export class LocalDisks {
  private readonly answers = new Map<number, boolean>();

  /** `device` is the `dev` of the file's stats. */
  async has(path: string, device: number): Promise<boolean> {
    let isLocal = this.answers.get(device);
    if (isLocal === undefined) {
      const filesystem = await statfs(path).catch(() => undefined);
      isLocal = process.platform === 'linux' && LOCAL_TYPES.includes(filesystem?.type ?? 0);
      this.answers.set(device, isLocal);
    }
    return isLocal;
  }
}
