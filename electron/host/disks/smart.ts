import { z } from 'zod';
import { count } from '../../common/text';
import { helperSupports } from '../../compatibility/helpers';
import type { SmartReading } from '../../contract/state';
import { findProgram } from '../../platform/programs';
import { system } from '../../platform/system';
import { runOnHost } from '../exec';
import type { Helper } from '../helper/client';
import { userId } from '../user';

const ATA = { reallocated: 5, pending: 197, uncorrectable: 198 };

const output = z.object({
  smart_status: z.object({ passed: z.boolean() }).optional(),
  temperature: z.object({ current: z.number().optional() }).optional(),
  endurance_used: z.object({ current_percent: z.number() }).optional(),
  ata_smart_attributes: z
    .object({
      table: z.array(
        z.object({
          ...{ id: z.number(), name: z.string(), value: z.number().optional(), when_failed: z.string().optional() },
          raw: z.object({ string: z.string() }),
        }),
      ),
    })
    .optional(),
  nvme_smart_health_information_log: z
    .object({ percentage_used: z.number().optional(), media_errors: z.number().optional() })
    .optional(),
  scsi_grown_defect_list: z.number().optional(),
  scsi_percentage_used_endurance_indicator: z.number().optional(),
});

/** Parses `smartctl --json`. Null where it has no verdict, as for a disk that sleeps or that has no SMART. */
export function parseSmart(json: string): SmartReading | null {
  const said = output.parse(JSON.parse(json));
  if (!said.smart_status) return null;
  const { nvme_smart_health_information_log: nvme, ata_smart_attributes: { table = [] } = {} } = said;
  // Some makers pack further counters into a raw value's upper bytes, which its text leaves out.
  const [reallocated, pending, uncorrectable] = Object.values(ATA).map((wanted) => {
    const raw = table.find(({ id }) => id === wanted)?.raw.string;
    return raw === undefined ? undefined : Number.parseInt(raw) || 0;
  });
  // The last two count the same sectors, as found by reads and by the disk's own test.
  const unreadable = Math.max(pending ?? 0, uncorrectable ?? 0);
  const lifeLeft = table.find(({ name }) =>
    /Wear_Leveling_Count|Wearout_Indicator|Life_Left|Lifetime_Remain/.test(name),
  )?.value;
  const wear =
    said.endurance_used?.current_percent ??
    nvme?.percentage_used ??
    said.scsi_percentage_used_endurance_indicator ??
    (lifeLeft === undefined ? null : Math.max(0, 100 - lifeLeft));
  const failures = [
    !said.smart_status.passed && 'reports that it is failing',
    unreadable > 0 && `has ${count(unreadable, 'sector')} that it can’t read`,
    wear !== null && wear >= 100 && 'has used up its rated life',
  ];
  const hasSectorCounts = [reallocated, pending, uncorrectable].some((each) => each !== undefined);
  return {
    failure: failures.find((each) => each !== false) ?? null,
    // A SCSI disk without a sensor says 0.
    celsius: said.temperature?.current || null,
    badSectors: hasSectorCounts
      ? (reallocated ?? 0) + unreadable
      : (nvme?.media_errors ?? said.scsi_grown_defect_list ?? null),
    wear,
  };
}

/** smartctl's status has a bit for each finding, and its output says all of them. */
const READ = '"$0" --json --nocheck=standby --health --attributes "$1"; exit 0';

/** Null without smartctl. On Linux it needs root, and so the helper. */
export async function readSmart(node: string, helper: Helper): Promise<SmartReading | null> {
  const program = findProgram('smartctl');
  if (!program) return null;
  const needsHelper = system.tools === 'linux' && userId !== 0 && helperSupports(await helper.version(), 'smart');
  const disk = node.replace('/dev/rdisk', '/dev/disk');
  return parseSmart(
    await (needsHelper ? helper.outputOf('smart', node) : runOnHost('/bin/sh', ['-c', READ, program, disk])),
  );
}
