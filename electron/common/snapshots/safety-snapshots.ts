/** The label of a snapshot that was taken before a restore or an Undo. */
export const SAFETY_LABEL = /^before-restore-[\d.-]+$/;

export const isSafetyLabel = (label: string): boolean => SAFETY_LABEL.test(label);
