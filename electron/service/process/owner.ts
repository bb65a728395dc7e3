import { sleep } from '../../common/async';
import { PoolbarError } from '../../common/errors';
import { ServiceConnection } from '../../platform/client';
import { passOver } from '../../platform/log';
import { SocketServer } from '../requests/socket-server';
import { Service } from '../service';
import { claimStateFolder } from './state-folder';

/** Makes the app the owner. A headless service hands over once its commands have ended, and unmounts nothing. */
export async function takeOver(): Promise<Service> {
  while (!claimStateFolder()) {
    const owner = await ServiceConnection.open();
    const handedOver = await owner
      ?.request('service.handOver', {})
      .catch(passOver('Asking the owner to hand over', true));
    if (handedOver === false) throw new PoolbarError('in-use', 'Poolbar is already open.');
    await sleep(20);
  }
  const service = new Service(true);
  await new SocketServer(service, 'app').listen();
  return service;
}
