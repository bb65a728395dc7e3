import type { ReactNode } from 'react';

export function Card({
  title,
  subtitle,
  actions,
  children,
}: {
  title: string;
  subtitle?: ReactNode;
  actions?: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <section className="card stack" aria-label={title}>
      <div className="row card-heading">
        <div className="grow">
          <h2>{title}</h2>
          <small>{subtitle}</small>
        </div>
        {actions}
      </div>
      {children}
    </section>
  );
}
