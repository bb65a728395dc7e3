import { relative } from 'node:path';
import { chainOfImports, importsIn } from './imports.js';
import { hasPlace, objectionToFile, objectionToPackage } from './layout.js';

/** @typedef {import('eslint').Rule.RuleContext} Context */

/** @param {Context} context @param {(found: import('./imports.js').Import) => string | null} objectionTo */
function reportImports(context, objectionTo) {
  for (const found of importsIn(context.filename, context.sourceCode.text)) {
    const message = objectionTo(found);
    if (message) context.report({ loc: context.sourceCode.getLocFromIndex(found.offset), message });
  }
}

/** @param {(context: Context, shorten: (path: string) => string) => void} check @returns {import('eslint').Rule.RuleModule} */
const rule = (check) => ({
  meta: { type: 'problem', schema: [] },
  create: (context) => ({ Program: () => check(context, (path) => relative(context.cwd, path)) }),
});

const layout = rule((context, shorten) => {
  const importer = shorten(context.filename);
  if (!hasPlace(importer)) {
    context.report({ loc: { line: 1, column: 0 }, message: 'This file has no place in build/lint/layout.js.' });
    return;
  }
  reportImports(context, ({ name, file }) =>
    file ? objectionToFile(importer, shorten(file)) : objectionToPackage(importer, name),
  );
});

// eslint-plugin-import's rule of this name passes over imports of types.
const noCycle = rule((context, shorten) => {
  reportImports(context, ({ file }) => {
    const chain = file && chainOfImports(file, context.filename);
    return chain ? `Import cycle: ${[context.filename, ...chain].map(shorten).join(' > ')}` : null;
  });
});

export default { rules: { layout, 'no-cycle': noCycle } };
