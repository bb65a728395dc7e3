import { useEffect, useState, type ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import { call } from '../service';
import { Card } from '../ui/Card';

const SECONDS = 60;
const SERIES = [
  ['read', 'Read'],
  ['written', 'Write'],
] as const;
type Sample = Record<'read' | 'written', number>;

function useRates(pool: string): Sample[] {
  const [rates, setRates] = useState<Sample[]>([]);
  useEffect(() => {
    let last: (Sample & { at: number }) | undefined;
    const sample = async (): Promise<void> => {
      const totals = document.hidden ? null : await call('pool.traffic', { pool }).catch(() => null);
      const [earlier, at] = [last, performance.now()];
      last = totals ? { ...totals, at } : undefined;
      if (!totals || !earlier) return;
      const rate = (field: keyof Sample): number =>
        Math.max(0, ((totals[field] - earlier[field]) * 1000) / (at - earlier.at));
      setRates((all) => [...all.slice(-SECONDS), { read: rate('read'), written: rate('written') }]);
    };
    void sample();
    const timer = setInterval(sample, 1000);
    return () => clearInterval(timer);
  }, [pool]);
  return rates;
}

export function Traffic({ pool }: { pool: string }): ReactNode {
  const rates = useRates(pool);
  const top = 2 ** Math.ceil(Math.log2(Math.max(1 << 20, ...rates.flatMap(({ read, written }) => [read, written]))));
  const start = SECONDS - rates.length + 1;
  const points = (field: keyof Sample): string =>
    rates.map((rate, at) => `${start + at},${100 - (98 * rate[field]) / top}`).join(' ');
  const legend = SERIES.map(([field, label]) => (
    <span key={field} className="legend">
      <i className={`fill-${field}`} /> {label} <strong>{formatSize(rates.at(-1)?.[field] ?? 0)}/s</strong>
    </span>
  ));
  return (
    <Card title="Traffic" actions={legend}>
      <div className="chart">
        <small>{formatSize(top)}/s</small>
        <svg
          viewBox={`0 0 ${SECONDS} 101`}
          preserveAspectRatio="none"
          role="img"
          aria-label="Reads and writes in the last minute"
        >
          {SERIES.map(([field]) => (
            <g key={field} className={`fill-${field}`}>
              <polygon points={`${start},100 ${points(field)} ${SECONDS},100`} />
              <polyline points={points(field)} />
            </g>
          ))}
        </svg>
      </div>
    </Card>
  );
}
