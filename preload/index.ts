import { contextBridge, ipcRenderer, webUtils } from 'electron';
import { CALL_CHANNEL, MESSAGE_CHANNEL, type Bridge } from '../electron/contract/bridge';
import type { Message } from '../electron/contract/desktop';

const bridge: Bridge = {
  call: (method, params, id) => ipcRenderer.invoke(CALL_CHANNEL, method, params, id),
  listen(listener) {
    const relay = (_: unknown, message: Message): void => listener(message);
    ipcRenderer.on(MESSAGE_CHANNEL, relay);
    return () => void ipcRenderer.off(MESSAGE_CHANNEL, relay);
  },
  pathOf: (file) => webUtils.getPathForFile(file),
};

contextBridge.exposeInMainWorld('poolbar', bridge);
