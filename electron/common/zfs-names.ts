/** The pool of a dataset, snapshot or bookmark. */
export const poolOf = (name: string): string => name.replace(/[/@#].*/s, '');

/** The dataset of a snapshot or bookmark. */
export const datasetOf = (name: string): string => name.replace(/[@#].*/s, '');

/** What follows the @ of a snapshot. */
export const labelOf = (snapshot: string): string => snapshot.slice(snapshot.search(/[@#]/) + 1);
