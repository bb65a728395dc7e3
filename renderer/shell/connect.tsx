import type { Message } from '../../electron/contract/desktop';
import { NewBackupSheet } from '../backups/NewBackupSheet';
import { UnlockSheet } from '../datasets/EncryptionSheets';
import { placeOfPage, returnToPlace } from '../place';
import { NewPoolSheet } from '../pool/NewPoolSheet';
import { OpenPoolSheet } from '../pool/OpenPoolSheet';
import { ProtectSheet } from '../protect/ProtectSheet';
import { bridge, call } from '../service';
import { ask, complain, loadFacts, openSheet, show, showFolder, showPool, toast, useStore } from '../store';
import { handleDrop } from './drop';

function offerToClose(): void {
  const place = placeOfPage();
  if (place) ask('desktop.closePage', { place });
}

function receive(message: Message): void {
  switch (message.kind) {
    case 'state':
      return useStore.setState({ state: message.state, isConnected: true });
    case 'failure':
      return toast({ failure: message.failure });
    case 'drop':
      return void handleDrop(message.paths);
    case 'protect':
      return openSheet(<ProtectSheet />);
    case 'showFolder':
      return showFolder(message.copy, message.tab);
    case 'newPool':
      return openSheet(<NewPoolSheet />);
    case 'openPool':
      return openSheet(<OpenPoolSheet />);
    case 'newBackup':
      return openSheet(<NewBackupSheet pool={message.pool} />);
    case 'showBackups':
      return show({ screen: 'backups' });
    case 'showPool':
      return showPool(message.pool, message.tab);
    case 'unlock':
      return openSheet(<UnlockSheet dataset={message.dataset} />);
    case 'longHidden':
      return offerToClose();
    default:
    // The terminal listens for its own.
  }
}

export function connect(): void {
  returnToPlace();
  bridge.listen(receive);
  call('desktop.ready', {}).then((state) => useStore.setState({ state, isConnected: true }), complain);
  void loadFacts();
}
