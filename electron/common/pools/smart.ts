import type { DiskHealth, Pool, SmartReading } from '../../contract/state';
import { count, lastSegment } from '../text';

export const failingDisks = ({ disks = [] }: Pool): DiskHealth[] => disks.filter(({ failure }) => failure !== null);

export const describeFailingDisk = ({ path, failure }: DiskHealth): string =>
  `${lastSegment(path)} ${failure}. Make sure that you have a backup, and then replace it.`;

export const smartFacts = ({ failure, celsius, badSectors, wear }: SmartReading): string[] =>
  [
    failure === null ? 'SMART passed' : 'SMART failing',
    celsius !== null && `${celsius} °C`,
    badSectors !== null && count(badSectors, 'bad sector'),
    wear !== null && `${wear}% worn`,
  ].filter((fact) => fact !== false);
