import { useState, type ReactNode } from 'react';
import { problemOfSharePassword, problemOfShareUser } from '../../electron/common/network/shares';
import { call } from '../service';
import { TextField } from '../ui/Fields';

/** The fields for a new SMB user, and once they are filled in what adds that user. */
export function useShareUser(autoFocus = false): [fields: ReactNode, add: (() => Promise<unknown>) | null] {
  const [typedName, setTypedName] = useState('');
  const [password, setPassword] = useState('');
  const name = typedName.trim();
  const [nameProblem, passwordProblem] = [problemOfShareUser(name), problemOfSharePassword(password)];
  const fields = (
    <div className="columns">
      <TextField label="User" autoFocus={autoFocus} value={typedName} onChange={setTypedName} problem={nameProblem} />
      <TextField label="Password" type="password" value={password} onChange={setPassword} problem={passwordProblem} />
    </div>
  );
  return [fields, nameProblem || passwordProblem ? null : () => call('share.addUser', { name, password })];
}
