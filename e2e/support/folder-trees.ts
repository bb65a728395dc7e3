import { join } from 'node:path';
import { commandLine } from '../../electron/common/shell';

/** The command that changes a tree at random, or describes it. */
export const TREES = commandLine(['python3', join(import.meta.dirname, 'folder-trees.py')]);
