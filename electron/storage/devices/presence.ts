import { deviceFingerprint } from '../../host/disks/fingerprint';
import type { Candidates } from './candidates';
import { locate } from './locate';
import type { Member } from './members';

/** Tells whether closed pools are plugged in. It reads their labels only when a disk or a file has come or gone. */
export class Presence {
  private readonly seen = new Map<string, { fingerprint: string; isHere: boolean }>();

  async isHere(candidates: Candidates, { guid, members }: { guid: string; members: Member[] }): Promise<boolean> {
    const fingerprint = await deviceFingerprint(members.map(({ path }) => path));
    const earlier = this.seen.get(guid);
    if (earlier?.fingerprint === fingerprint) return earlier.isHere;
    const isHere = (await locate(candidates, members)).size > 0;
    this.seen.set(guid, { fingerprint, isHere });
    return isHere;
  }
}
