import { useEffect, useRef, useState, type FormEvent, type ReactNode } from 'react';
import { Dialog, Heading, Modal, ModalOverlay } from 'react-aria-components';
import { toFailure } from '../../electron/common/errors';
import type { Action } from '../../electron/contract/actions';
import type { Failure } from '../../electron/contract/state';
import { call, useQuery } from '../service';
import { closeSheet, complain, useStore } from '../store';
import { Button } from './Button';
import { Disclosure, FailureView, Spinner } from './Feedback';

export function SheetHost(): ReactNode {
  const sheet = useStore((store) => store.sheet);
  return (
    sheet && (
      <ModalOverlay key={sheet.id} className="backdrop" isOpen onOpenChange={() => closeSheet()}>
        <Modal className="sheet">{sheet.element}</Modal>
      </ModalOverlay>
    )
  );
}

interface SheetProps {
  title: string;
  /** The main button's text. Without it the sheet only informs. */
  confirm?: string;
  /** The other button's text, where Cancel would mislead. */
  dismiss?: string;
  danger?: boolean;
  /** For a sheet that only needs a yes. */
  focusesConfirm?: boolean;
  /** Null while the form is incomplete. The sheet closes when it succeeds. */
  submit?: (() => Promise<unknown>) | null;
  /** Why there is no `submit`. Without it, the sheet names the first field that has a problem. */
  whyDisabled?: string | false | null;
  children: ReactNode;
}

export function Sheet({
  title,
  confirm,
  dismiss,
  danger,
  submit,
  whyDisabled,
  focusesConfirm,
  children,
}: SheetProps): ReactNode {
  const id = useStore((store) => store.sheet?.id);
  const [busy, setBusy] = useState(false);
  const [failure, setFailure] = useState<Failure | null>(null);
  const confirmButton = useRef<HTMLButtonElement>(null);
  const form = useRef<HTMLFormElement>(null);
  const focusBefore = useRef<HTMLElement | null>(null);
  const [lack, setLack] = useState<string>();
  // Fields come from many hooks, and only the page has them all.
  useEffect(() => setLack(form.current?.querySelector<HTMLElement>('[data-lack]')?.dataset.lack), [children]);
  const takesFocus = focusesConfirm && Boolean(submit);
  useEffect(() => {
    const isElsewhere = form.current?.contains(document.activeElement);
    if (takesFocus && !isElsewhere) confirmButton.current?.focus();
  }, [takesFocus]);
  // A button that is disabled meanwhile loses the focus.
  useEffect(() => {
    if (failure) focusBefore.current?.focus();
  }, [failure]);
  const onSubmit = (event: FormEvent): void => {
    event.preventDefault();
    if (!submit || busy) return;
    focusBefore.current = document.activeElement as HTMLElement | null;
    setBusy(true);
    setFailure(null);
    submit().then(
      () => closeSheet(id),
      (error) => {
        // The work goes on when its sheet is hidden, and must still be heard of.
        if (useStore.getState().sheet?.id !== id) complain(error);
        const failed = toFailure(error);
        setFailure(failed.code === 'cancelled' ? null : failed);
        setBusy(false);
      },
    );
  };
  return (
    <Dialog role={danger ? 'alertdialog' : 'dialog'}>
      <form ref={form} onSubmit={onSubmit}>
        <Heading slot="title">{title}</Heading>
        <div className="sheet-body stack">{children}</div>
        {failure && (
          <div className="sheet-failure">
            <FailureView failure={failure} />
          </div>
        )}
        <div className="sheet-buttons row">
          <span className="grow" role="status">
            {busy ? <Spinner label="Working…" /> : confirm && !submit && <small>{whyDisabled || lack}</small>}
          </span>
          <Button onPress={() => closeSheet()}>{busy ? 'Hide' : (dismiss ?? (confirm ? 'Cancel' : 'Close'))}</Button>
          {confirm && (
            <Button type="submit" tone={danger ? 'danger' : 'primary'} isDisabled={!submit || busy} ref={confirmButton}>
              {confirm}
            </Button>
          )}
        </div>
      </form>
    </Dialog>
  );
}

interface ActionSheetProps extends Omit<SheetProps, 'submit'> {
  action: Action | null | false;
  onDone?(): Promise<unknown> | void;
}

/** A sheet that ends in one action, and can show its command. */
export function ActionSheet({ action, onDone, children, ...sheet }: ActionSheetProps): ReactNode {
  const withoutSecret = action && 'passphrase' in action && action.passphrase ? { ...action, passphrase: '' } : action;
  const { data: command } = useQuery('action.preview', withoutSecret || null);
  const submit = action
    ? () => call('action.run', action).then(() => Promise.resolve(onDone?.()).catch(complain))
    : null;
  return (
    <Sheet {...sheet} submit={submit}>
      {children}
      <Disclosure summary="Show the command" text={command ?? 'It appears when the form is complete.'} />
    </Sheet>
  );
}
