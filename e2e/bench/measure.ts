export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Seconds for each of some runs. `prepare` is not timed. */
export async function time(runs, work, prepare = () => undefined) {
  const seconds = [];
  for (let run = 0; run < runs; run++) {
    await prepare(run);
    const start = performance.now();
    await work(run);
    seconds.push((performance.now() - start) / 1000);
  }
  return seconds;
}

export const rate = (megabytes, seconds) => seconds.map((each) => megabytes / each);

const summary = (values) => values && { median: median(values), least: Math.min(...values), most: Math.max(...values) };

/** `target` bounds the ratio to the reference, or without one the value itself. */
export function row(work, unit, values, reference, target = {}) {
  const ratio = reference && median(values) / median(reference);
  const judged = ratio ?? median(values);
  const met = 'atMost' in target ? judged <= target.atMost : 'atLeast' in target ? judged >= target.atLeast : null;
  return { work, unit, value: summary(values), reference: summary(reference), ratio, target, met };
}

/** A row for how some work grows with its size. Growth alone would pass work that is always slow, so `size` bounds that. */
export function growthRow(work, seconds, smaller, atMost, size) {
  const growth = row(work, 's', seconds, smaller, { atMost });
  const { ratio, reference, met } = row(work, 's', seconds, size.seconds, size);
  return { ...growth, size: { of: size.of, atMost: size.atMost, reference, ratio }, met: growth.met && met };
}

const digits = (value) => `${Number(value.toPrecision(3))}`;
const cell = (value, unit) =>
  value
    ? `${digits(value.median)} ${unit}${value.least === value.most ? '' : ` (${digits(value.least)}–${digits(value.most)})`}`
    : '';

export const HEADING =
  '| Work | Median (range) | Reference | Ratio | Target | Met |\n| --- | --- | --- | --- | --- | --- |';

export function formatRow({ work, unit, value, reference, ratio, target, size, met }) {
  const bound = 'atMost' in target ? `≤ ${target.atMost}` : 'atLeast' in target ? `≥ ${target.atLeast}` : '';
  const andSize = (first, second) => (size ? `${first}; ${second()}` : first);
  const cells = [
    work,
    cell(value, unit),
    andSize(cell(reference, unit), () => `${size.of}: ${digits(size.reference.median)} ${unit}`),
    andSize(ratio?.toFixed(2) ?? '', () => size.ratio.toFixed(2)),
    andSize(bound, () => `≤ ${size.atMost}`),
    met === null ? '' : met ? 'yes' : 'no',
  ];
  return `| ${cells.join(' | ')} |`;
}
