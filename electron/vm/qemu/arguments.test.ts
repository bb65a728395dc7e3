import fc from 'fast-check';
import { expect, test } from 'vitest';
import { qemuArguments } from './arguments';

const launch = (text) => ({
  ...{ architecture: 'amd64', accelerator: 'tcg', cpuModel: 'max', memoryMb: 1024, cpus: 2 },
  ...{ name: text, imageFolder: `/${text}`, qmpSocket: text, agentSocket: text, consoleLog: text },
});

test('no name or path can add an option', () => {
  const optionCounts = (args) =>
    args
      .filter((_, at) => ['-name', '-drive', '-chardev'].includes(args[at - 1]))
      .map((value) => value.replaceAll(',,', '').split(',').length);
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...',=a :'), minLength: 1 }), (text) => {
      expect(optionCounts(qemuArguments(launch(text)))).toEqual(optionCounts(qemuArguments(launch('plain'))));
    }),
  );
});
