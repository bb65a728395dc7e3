import { Plus, X } from 'lucide-react';
import { useEffect, useState, type ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import { MIN_VDEV_BYTES } from '../../electron/common/pools/layouts';
import { count } from '../../electron/common/text';
import type { NewDevice } from '../../electron/contract/actions';
import type { FileFacts } from '../../electron/contract/findings';
import { call, useQuery } from '../service';
import { complain } from '../store';
import { Button } from '../ui/Button';
import { Callout, Loaded } from '../ui/Feedback';
import { bytesIn, Check, PathField, SizeField, sizeText, usePathReader } from '../ui/Fields';
import { UnreadableDiskHint } from './UnreadableDiskHint';

interface Choice {
  fields: ReactNode;
  /** Null until the choice is complete. */
  devices: NewDevice[] | null;
  sizes: number[];
  /** What is chosen so far, complete or not. */
  paths: string[];
}

interface Options {
  paths: string[];
  size: number;
  least?: number;
  single?: boolean;
}

const nextPath = (path: string, number: number): string =>
  path.replace(/(-\d+)?(\.\w+)?$/, (_, __, extension = '') => `-${number}${extension}`);

function useFileFacts(paths: (string | null)[]): (FileFacts | undefined)[] {
  const [known, setKnown] = useState<Record<string, FileFacts>>({});
  const key = JSON.stringify(paths.filter(Boolean));
  useEffect(() => {
    const inspect = (path: string): void =>
      void call('file.inspect', { path }).then(
        (facts) => setKnown((earlier) => ({ ...earlier, [path]: facts })),
        complain,
      );
    const typing = setTimeout(() => JSON.parse(key).forEach(inspect), 150);
    return () => clearTimeout(typing);
  }, [key]);
  return paths.map((path) => known[path ?? '']);
}

function useFiles({ paths: proposed, size: proposedSize, least = MIN_VDEV_BYTES, single }: Options): Choice {
  // Until the user edits the list, it follows what the sheet proposes.
  const [edited, setEdited] = useState<string[] | null>(null);
  const [editedSize, setTypedSize] = useState<string | null>(null);
  const typedSize = editedSize ?? sizeText(proposedSize);
  const texts = edited ?? proposed;
  const paths = texts.map(usePathReader());
  const facts = useFileFacts(paths);
  const size = bytesIn(typedSize) ?? 0;
  const needsSize = facts.map((each) => (each?.size ?? 0) < least);
  const sizes = facts.map((each, at) => (needsSize[at] ? size : (each?.size ?? 0)));
  const problems = paths.map((path, at) =>
    paths.indexOf(path) < at ? 'This file is in the list twice.' : facts[at]?.problem,
  );
  const promisedOn = (volume: string): number =>
    sizes.reduce((sum, each, at) => sum + (facts[at]?.hostVolume === volume ? each : 0), 0);
  const tight = facts.find((each) => each && !each.problem && promisedOn(each.hostVolume) > each.hostFree);
  const describe = (each?: FileFacts): string =>
    each && each.size !== null
      ? ` · empty, ${each.size < least ? 'too small, so it will be enlarged' : formatSize(each.size)}`
      : '';

  const fields = (
    <>
      {texts.map((text, at) => (
        <PathField
          key={at}
          label={texts.length > 1 ? `File ${at + 1}` : 'File'}
          choose="new-file"
          value={text}
          onChange={(value) => setEdited(texts.with(at, value))}
          problem={problems[at]}
          note={describe(facts[at])}
          beside={
            texts.length > 1 && (
              <Button
                quiet
                icon={X}
                label={`Remove file ${at + 1}`}
                onPress={() => setEdited(texts.toSpliced(at, 1))}
              />
            )
          }
        />
      ))}
      {!single && (
        <div>
          <Button icon={Plus} onPress={() => setEdited([...texts, nextPath(texts.at(-1) ?? '', texts.length + 1)])}>
            Add a file
          </Button>
        </div>
      )}
      {needsSize.some(Boolean) && (
        <SizeField
          label={texts.length > 1 ? 'Size of each' : 'Size'}
          value={typedSize}
          onChange={setTypedSize}
          problem={size < least ? `It has to be at least ${formatSize(least)}.` : null}
        />
      )}
      {tight && (
        <Callout tone="warning">
          A file takes space only as it fills, and its disk has {formatSize(tight.hostFree)} free for the{' '}
          {formatSize(promisedOn(tight.hostVolume))} promised here. If that disk fills up, the pool pauses until you
          make room.
        </Callout>
      )}
    </>
  );
  const complete = facts.every((each, at) => each && !problems[at]) && sizes.every((each) => each >= least);
  return {
    fields,
    sizes,
    paths: paths.filter((path, at): path is string => path !== null && !!facts[at] && !problems[at]),
    devices: complete ? paths.map((path, at) => ({ path: path ?? '', size: needsSize[at] ? size : undefined })) : null,
  };
}

export function useDisks(
  { least = MIN_VDEV_BYTES, single }: Pick<Options, 'least' | 'single'>,
  wanted: boolean,
): Choice {
  const disks = useQuery('disks.list', wanted ? {} : null);
  const [paths, setPaths] = useState<string[]>([]);
  const [agreed, setAgreed] = useState(false);
  const chosen = disks.data?.filter(({ path }) => paths.includes(path)) ?? [];
  const toggle = (path: string, on: boolean): void => {
    setPaths(on ? [...(single ? [] : paths), path] : paths.filter((each) => each !== path));
    setAgreed(false);
  };
  const fields = (
    <Loaded query={disks} label="Looking for disks…">
      {(all) => (
        <>
          <div className="choices" role="group" aria-label="Disks">
            {all.length === 0 && <p className="muted">No disk is attached.</p>}
            {all.map(({ path, partitionOf, description, size, contents, refusal }) => {
              const overlaps = chosen.some((other) => other.path === partitionOf || other.partitionOf === path);
              const reason = refusal ?? (size < least ? 'is too small' : null);
              return (
                <Check
                  key={path}
                  label={`${path} · ${partitionOf ? 'Partition' : description} · ${formatSize(size)}`}
                  hint={
                    reason
                      ? `It ${reason}.`
                      : contents.length > 0
                        ? `Holds ${[...new Set(contents)].join(', ')}.`
                        : 'No known file system.'
                  }
                  disabled={reason !== null || overlaps}
                  checked={paths.includes(path)}
                  onChange={(on) => toggle(path, on)}
                />
              );
            })}
          </div>
          <UnreadableDiskHint />
          {chosen.length > 0 && (
            <Callout tone="warning">
              <Check
                label={`Erase everything on ${count(chosen.length, 'disk')}: ${paths.join(', ')}`}
                checked={agreed}
                onChange={setAgreed}
              />
            </Callout>
          )}
        </>
      )}
    </Loaded>
  );
  return {
    fields,
    sizes: chosen.map(({ size }) => size),
    paths: chosen.map(({ path }) => path),
    devices: agreed ? chosen.map(({ path }) => ({ path, erase: true })) : null,
  };
}

/** The fields for choosing new devices, as files or real disks. */
export function useDevices(options: Options): Choice {
  const [onDisks, setOnDisks] = useState(false);
  const files = useFiles(options);
  const disks = useDisks(options, onDisks);
  const choice = onDisks ? disks : files;
  const fields = (
    <fieldset className="stack">
      <legend>Store it on</legend>
      <div className="row loose">
        <Check
          group="storage"
          label={options.single ? 'A file' : 'Files'}
          checked={!onDisks}
          onChange={() => setOnDisks(false)}
        />
        <Check
          group="storage"
          label={options.single ? 'A disk' : 'Disks'}
          checked={onDisks}
          onChange={() => setOnDisks(true)}
        />
      </div>
      {choice.fields}
    </fieldset>
  );
  return { ...choice, fields };
}
