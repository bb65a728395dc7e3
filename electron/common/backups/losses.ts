// A question about losses has a line for each, and a yes sends those lines back. Each ends with the identity of what
// is lost, so a yes never covers something else of the same name.

export const lossLine = (text: string, identity: string): string => `${text} [${identity}]`;

/** The part of a line that people read. */
export const textOfLoss = (line: string): string => line.replace(/ \[[^[]*\]$/, '');
