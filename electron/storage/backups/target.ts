import type {
  BackupRequest,
  JobSettings,
  RecoveryChoices,
  RecoveryRequest,
  Verification,
} from '../../contract/backups';
import type { DetailedVersion } from '../../contract/datasets';
import type { BackupReport, RecoveryReport } from '../../contract/reports';
import type { KnownPools } from '../pools/known-pools';
import type { ClaimsByPool } from '../snapshots/claims';
import type { Transfer } from '../transfer/transfer';
import type { ActivationNeeds } from './recovery/activate';
import type { SourceChoice } from './source';

export interface BackupNeeds extends ActivationNeeds {
  known: KnownPools;
  claims: ClaimsByPool;
  installId: string;
}

/** The source's programs may go on, since its snapshot with this label is taken. It never throws. */
export type OnSnapshot = (label: string) => Promise<void>;

export type BackupOptions = BackupRequest &
  Pick<JobSettings, 'exclude' | 'keep'> & {
    /** The copies that are set aside, and sent again in full. */
    damaged?: string[];
    onSnapshot?: OnSnapshot;
  };

/**
 * A place that holds a backup. Every kind guarantees that:
 *
 * - A backup is one instant of its source. A dataset that fails stops no other, and has its cause in the report.
 * - A backup only counts once its manifest is written, which comes last. One that is cut off costs no earlier backup.
 * - Nothing there that Poolbar did not write is destroyed or replaced without the user's word.
 * - A recovery needs nothing but the target. It makes a new dataset, which is checked against the manifest before it
 *   gets its name.
 * - A method throws only if it could not begin or was cut off. All else is in its report.
 */
export interface Target {
  /** The steps that `backUp` would take. It changes nothing. */
  preview(options: BackupOptions): Promise<string[]>;
  backUp(options: BackupOptions, transfer: Transfer): Promise<BackupReport>;
  recover(
    request: Pick<RecoveryRequest, 'dataset' | 'from' | 'passphrase'>,
    transfer: Transfer,
  ): Promise<RecoveryReport>;
  close(): void;
}

export interface VerifyOptions {
  /** Mends what is damaged, where that can be done. */
  heals?: boolean;
  /** Nobody asked for it. A store that charges for downloads is then read only in part. */
  isMonthly?: boolean;
}

export interface Verified extends Verification {
  /** The copies with a block that can't be read. */
  damaged: string[];
}

/**
 * A target that takes one backup after another, so that a job can use it. A whole backup prunes it by the job's
 * `keep`, and every backup that remains stays whole.
 */
export interface JobTarget extends Target {
  moments(): Promise<RecoveryChoices>;
  /** All snapshots in the copy, newest first. */
  snapshots(): Promise<DetailedVersion[]>;
  /** Reads the newest backup back. */
  verify(source: SourceChoice, transfer: Transfer, options?: VerifyOptions): Promise<Verified>;
}
