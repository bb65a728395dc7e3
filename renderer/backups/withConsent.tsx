import { textOfLoss } from '../../electron/common/backups/losses';
import { toFailure } from '../../electron/common/errors';
import { lines } from '../../electron/common/text';
import type { Consent } from '../../electron/contract/backups';
import { openSheet } from '../store';
import { ItemList } from '../ui/DestroySheet';
import { Sheet } from '../ui/Sheet';

/** When the service has a question, a sheet asks it and tries again with the answer. */
export async function withConsent(attempt: (consent: Consent) => Promise<unknown>, given: Consent = {}): Promise<void> {
  try {
    await attempt(given);
  } catch (error) {
    const { code, message, detail = '' } = toFailure(error);
    const again = (answer: Consent) => () => withConsent(attempt, { ...given, ...answer });
    if (code === 'unknown-host') {
      openSheet(
        <Sheet title="Trust this machine?" confirm="Trust it" submit={again({ trust: detail })}>
          <p className="selectable">{message}</p>
          <p className="muted">
            Compare that with what “ssh-keygen -lf” prints for the host key on the machine itself.
          </p>
        </Sheet>,
      );
    } else if (code === 'diverged') {
      openSheet(
        <Sheet title="Back up anyway?" confirm="Back up anyway" danger submit={again({ agreed: lines(detail) })}>
          <p>{message}</p>
          {detail && <ItemList label="What will be lost" items={lines(detail).map(textOfLoss)} />}
        </Sheet>,
      );
    } else throw error;
  }
}
