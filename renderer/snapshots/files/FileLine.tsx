import { File, FileSymlink, FileText, Folder, History, Image } from 'lucide-react';
import type { ReactNode } from 'react';
import { joinPath, parentOf } from '../../../electron/common/text';
import { Button } from '../../ui/Button';
import { exactTime, Size } from '../../ui/Values';
import { dayOf, timeOf } from '../moment-names';
import type { FileRow } from './rows';
import { isPicture, useThumbnail } from './thumbnails';

const ICONS = { file: File, other: File, folder: Folder, link: FileSymlink };

/** A picture's thumbnail, `pixels` wide, or else the icon of the file's kind. */
export function FileIcon({ row, pixels = 56 }: { row: FileRow; pixels?: number }): ReactNode {
  const thumbnail = useThumbnail(row, pixels);
  const Icon = isPicture(row)
    ? Image
    : /\.(pdf|txt|md)$/i.test(row.name) && row.type === 'file'
      ? FileText
      : ICONS[row.type];
  return (
    <span className="file-icon">
      {thumbnail ? (
        <img src={thumbnail} alt="" />
      ) : (
        <Icon className={row.type === 'folder' ? 'accent' : 'muted'} aria-hidden />
      )}
    </span>
  );
}

/** With `top`, the name of the top folder, it also says where and when the file was. */
export function FileLine({ row, top, onRestore }: { row: FileRow; top: string | null; onRestore(): void }): ReactNode {
  const { name, type, size, modified, mark, moment, otherName, isFromElsewhere } = row;
  const when = moment && `${moment.onlyIn ? `on ${moment.onlyIn}, ` : ''}${timeOf(moment.createdAt)}`;
  const explanation = otherName
    ? `Its other name is ${otherName}`
    : isFromElsewhere
      ? `Last there: ${when}`
      : undefined;
  return (
    <div className="table-row file-columns">
      <span className="row">
        <FileIcon row={row} />
        <span className="file-name">
          <span className={row.isAbsent ? 'clip muted' : 'clip'} title={name}>
            {name}
          </span>
          {top && (
            <small className="clip">
              {joinPath(top, parentOf(row.path))} · {when}
            </small>
          )}
        </span>
        {mark && (
          <span className={`badge ${mark}`} title={explanation}>
            {mark}
          </span>
        )}
      </span>
      <span className="number muted">{type === 'file' && size !== undefined && <Size bytes={size} />}</span>
      <span className="number muted">
        {type !== 'folder' && modified !== undefined && (
          <span title={`Modified ${exactTime(modified)}`}>{dayOf(modified)}</span>
        )}
      </span>
      <span className={top ? undefined : 'on-hover'}>
        {moment && (
          <Button quiet={!top} icon={History} label={`Restore ${name}`} excludeFromTabOrder onPress={onRestore}>
            {top && 'Restore…'}
          </Button>
        )}
      </span>
    </div>
  );
}
