import { isUtf8, toBytes } from '../common/bytes';

/** Prints a line with a file's name in it as the name's own bytes, which need not be UTF-8. */
export const print = (line: string): void => (isUtf8(line) ? console.log(line) : writeBytes(process.stdout, line));

export const printError = (line: string): void =>
  isUtf8(line) ? console.error(line) : writeBytes(process.stderr, line);

/** Like the console, it takes a reader that has left in its stride. */
function writeBytes(stream: NodeJS.WriteStream, line: string): void {
  if (stream.listenerCount('error') === 0) stream.on('error', () => undefined);
  stream.write(toBytes(`${line}\n`));
}

/** In JSON a byte that is not UTF-8 is written as the escape \udc00 plus that byte. */
export const printJson = (value: unknown): void => console.log(JSON.stringify(value, null, 2));

export function printTable(headings: string[], rows: string[][]): void {
  const widths = headings.map((heading, column) =>
    Math.max(heading.length, ...rows.map((row) => row[column]?.length ?? 0)),
  );
  for (const row of [headings, ...rows])
    print(
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    );
}

/** Prints a result as JSON if that was asked for, and otherwise its sentence. */
export const printResult = (json: true | undefined, result: unknown, sentence: string): void =>
  json ? printJson(result) : print(sentence);
