/** Begins the name of every file, folder and dataset that is not whole yet. */
export const STAGED_PREFIX = '.poolbar-';

/** Begins the name of the guest's folder at which a task has mounted a dataset for itself. */
export const TASK_MOUNT_PREFIX = `${STAGED_PREFIX}task-`;

/** Whether a dataset is, or lies in, one that a recovery or an import is still filling. */
export const isStaged = (dataset: string): boolean => /\/\.poolbar-[\da-f]{6}(?=$|[/@#-])/.test(dataset);
