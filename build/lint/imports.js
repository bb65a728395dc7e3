import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import ts from 'typescript';
import { shortestChain } from './graph.js';

/**
 * @typedef {object} Import
 * @property {string} name What the import says.
 * @property {string | undefined} file The project's file that it leads to, if it does.
 * @property {number} offset Where it stands in the text.
 */

const ENDINGS = ['', '.ts', '.tsx', '/index.ts', '/index.tsx'];

/** @param {string} path */
function isFile(path) {
  return statSync(path, { throwIfNoEntry: false })?.isFile();
}

/** @param {string} importer @param {string} name */
function findFile(importer, name) {
  if (!name.startsWith('.')) return undefined;
  const base = resolve(dirname(importer), name.replace(/\.js$/, ''));
  return ENDINGS.map((ending) => base + ending).find(isFile);
}

/** @param {ts.Node} node */
function specifierOf(node) {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node.moduleSpecifier;
  if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword) return node.arguments[0];
  if (ts.isImportTypeNode(node) && ts.isLiteralTypeNode(node.argument)) return node.argument.literal;
  return undefined;
}

/** Every import in a text: of values and of types, re-exports, and `import()`. @param {string} path @param {string} text */
export function importsIn(path, text) {
  const source = ts.createSourceFile(path, text, ts.ScriptTarget.Latest);
  /** @type {Import[]} */
  const imports = [];
  /** @param {ts.Node} node */
  const visit = (node) => {
    const specifier = specifierOf(node);
    if (specifier && ts.isStringLiteralLike(specifier)) {
      imports.push({ name: specifier.text, file: findFile(path, specifier.text), offset: specifier.getStart(source) });
    }
    ts.forEachChild(node, visit);
  };
  visit(source);
  return imports;
}

/** @type {Map<string, { modified: number, files: string[] }>} An editor keeps ESLint running while files change. */
const cache = new Map();

/** @param {string} path */
function filesImportedBy(path) {
  const modified = statSync(path, { throwIfNoEntry: false })?.mtimeMs;
  if (modified === undefined || !/\.tsx?$/.test(path)) return [];
  const known = cache.get(path);
  if (known?.modified === modified) return known.files;
  const files = importsIn(path, readFileSync(path, 'utf8')).flatMap(({ file }) => file ?? []);
  cache.set(path, { modified, files });
  return files;
}

/** The shortest chain of imports from one file to another, with both ends. @param {string} start @param {string} goal */
export const chainOfImports = (start, goal) => shortestChain(start, goal, filesImportedBy);
