import { lines } from '../../common/text';
import type { Property } from '../../contract/findings';
import { parsePropertyRows, propertyColumns } from '../../zfs/properties';
import type { Zfs } from '../zfs';

/** All properties of a pool or dataset. The names are read first, since "all" can't say where a value ends. */
export async function readProperties(zfs: Zfs, scope: 'pool' | 'dataset', target: string): Promise<Property[]> {
  const get = [scope === 'pool' ? 'zpool' : 'zfs', 'get', '-Hp'];
  const names = lines(await zfs.run([...get, '-o', 'property', 'all', target]));
  const rows = parsePropertyRows(await zfs.run([...get, ...propertyColumns(names), target]));
  return rows.map(({ property: name, source, value }) => ({ name, source, value }));
}
