import { useState, type ReactNode } from 'react';
import type { JobSettings } from '../../electron/contract/backups';
import { Check, SelectField } from '../ui/Fields';

type Limits = Required<Pick<JobSettings, 'limitUpload' | 'onlyOnMains'>>;

/** In KiB a second. */
const SPEEDS = [0, 128, 512, 1024, 5120, 20_480];

const describeSpeed = (speed: number): string =>
  speed === 0 ? 'No limit' : `At most ${speed % 1024 === 0 ? `${speed / 1024} MiB` : `${speed} KiB`} a second`;

/** The fields that keep an off-site job from taking the whole line, or the battery. */
export function useLimits(stored: Partial<Limits> = {}): [fields: ReactNode, limits: Limits] {
  const [limitUpload, setLimitUpload] = useState(stored.limitUpload ?? 0);
  const [onlyOnMains, setOnlyOnMains] = useState(stored.onlyOnMains ?? false);
  const speeds = [...new Set([...SPEEDS, limitUpload])].sort((a, b) => a - b);
  const fields = (
    <>
      <SelectField
        label="Upload speed"
        value={`${limitUpload}`}
        onChange={(value) => setLimitUpload(Number(value))}
        options={speeds.map((speed) => [`${speed}`, describeSpeed(speed)])}
      />
      <Check label="Only on mains power" checked={onlyOnMains} onChange={setOnlyOnMains} />
    </>
  );
  return [fields, { limitUpload, onlyOnMains }];
}
