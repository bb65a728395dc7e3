import type { ReactNode } from 'react';
import { Tab, TabList, TabPanel, Tabs as AriaTabs } from 'react-aria-components';

interface Props<T extends string> {
  label: string;
  tabs: Record<T, string>;
  current: T;
  onChange(tab: T): void;
  children: ReactNode;
}

export function Tabs<T extends string>({ label, tabs, current, onChange, children }: Props<T>): ReactNode {
  return (
    <AriaTabs className="tabs" selectedKey={current} onSelectionChange={(tab) => onChange(tab as T)}>
      <TabList className="tab-list" aria-label={label}>
        {Object.entries<string>(tabs).map(([id, text]) => (
          <Tab className="tab" key={id} id={id}>
            {text}
          </Tab>
        ))}
      </TabList>
      <TabPanel key={current} className="content stack" id={current}>
        {children}
      </TabPanel>
    </AriaTabs>
  );
}
