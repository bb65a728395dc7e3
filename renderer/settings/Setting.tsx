import type { ReactNode } from 'react';

export function Setting({ title, text, children }: { title: string; text: ReactNode; children: ReactNode }): ReactNode {
  return (
    <li className="entry centred">
      <div className="grow">
        <strong>{title}</strong>
        <small>{text}</small>
      </div>
      {children}
    </li>
  );
}
