/** A list is a choice among its words. `fixed` can only be read; `bytes`, `time` and `percent` are fixed too. */
export type Editor = readonly string[] | 'switch' | 'size' | 'number' | 'text' | 'fixed' | 'bytes' | 'time' | 'percent';

/** Groups of properties, each with its editor and a line that explains it. */
export type Catalog = Record<string, Record<string, [editor: Editor, explanation: string]>>;

export interface Entry {
  group: string;
  editor: Editor;
  explanation: string;
}

export function entryOf(catalog: Catalog, name: string): Entry {
  for (const [group, properties] of Object.entries(catalog)) {
    const [editor, explanation = ''] = properties[name] ?? [];
    if (editor) return { group, editor, explanation };
  }
  if (name.includes(':'))
    return {
      group: 'User properties',
      editor: 'text',
      explanation: 'A note for people or scripts. ZFS only stores it.',
    };
  return { group: 'Other', editor: 'fixed', explanation: '' };
}

export const isEditable = (editor: Editor): boolean =>
  !['fixed', 'bytes', 'time', 'percent'].includes(editor as string);
