import type { Readable } from 'node:stream';
import { fromBytes } from '../../common/bytes';
import { SKIP_REASONS, type FolderFindings } from '../../contract/reports';

const NAMED_OF_A_REASON = 50;

export interface FolderReport {
  kind: string;
  detail: string;
  path: string;
}

/** Gathers what the programs at both ends of a folder's backup say (vm-assets/programs/shared/folder/base.h). */
export class FolderReports {
  private readonly latest = new Map<string, FolderReport>();
  private readonly skipped: FolderFindings['skipped'] = [];
  private readonly skippedCounts: FolderFindings['skippedCounts'] = {};

  get findings(): FolderFindings {
    const { skipped, skippedCounts } = this;
    return { skipped, skippedCounts, files: this.number('files'), bytes: this.number('bytes') };
  }

  last(kind: string): FolderReport | undefined {
    return this.latest.get(kind);
  }

  number(kind: string): number {
    return Number(this.last(kind)?.detail ?? 0);
  }

  /** Reads a program's standard error to its end. Returns any text that was no report. */
  async listen(stream: Readable, onReport?: (report: FolderReport) => void): Promise<string> {
    let rest = Buffer.alloc(0);
    const fields: string[] = [];
    for await (const chunk of stream) {
      rest = Buffer.concat([rest, chunk]);
      for (let end = rest.indexOf(0); end >= 0; rest = rest.subarray(end + 1), end = rest.indexOf(0)) {
        if (fields.push(fromBytes(rest.subarray(0, end))) < 3) continue;
        const [kind = '', detail = '', path = ''] = fields.splice(0);
        this.take({ kind, detail, path });
        onReport?.({ kind, detail, path });
      }
    }
    return fromBytes(rest).trim();
  }

  private take(report: FolderReport): void {
    const reason = SKIP_REASONS.find((each) => each === report.kind);
    if (!reason) return void this.latest.set(report.kind, report);
    const amount = (this.skippedCounts[reason] = (this.skippedCounts[reason] ?? 0) + 1);
    if (amount <= NAMED_OF_A_REASON)
      this.skipped.push({ path: report.path || '.', reason, error: report.detail || null });
  }
}
