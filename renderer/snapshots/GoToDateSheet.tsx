import { useState, type ReactNode } from 'react';
import { timeStamp } from '../../electron/common/format';
import type { MomentSummary } from '../../electron/contract/moments';
import { TextField } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { dayOf, momentOfDay, nameOfMoment } from './moment-names';

const dateOf = (time: number): string => timeStamp(new Date(time)).slice(0, 10);

interface Props {
  /** Newest first. */
  moments: MomentSummary[];
  chosen: MomentSummary;
  onChoose(id: string): void;
}

export function GoToDateSheet({ moments, chosen, onChoose }: Props): ReactNode {
  const [date, setDate] = useState(dateOf(chosen.createdAt));
  const day = new Date(`${date}T12:00`).getTime();
  const moment = Number.isNaN(day) ? undefined : momentOfDay(moments, day);
  const lack = moment && dateOf(moment.createdAt) !== date ? `There is none from ${dayOf(day)}. ` : '';
  return (
    <Sheet title="Go to a date" confirm="Go" submit={moment ? async () => onChoose(moment.id) : null}>
      <TextField
        label="Date"
        type="date"
        autoFocus
        value={date}
        onChange={setDate}
        problem={moment ? null : 'Choose a day.'}
        hint={moment && `${lack}This shows ${nameOfMoment(moment)}.`}
      />
    </Sheet>
  );
}
