export const isOnMac = (): boolean => navigator.userAgent.includes('Macintosh');
