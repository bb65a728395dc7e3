export const onMac = process.platform === 'darwin';
export const userId = process.getuid?.() ?? 0;
export const groupId = process.getgid?.() ?? 0;
