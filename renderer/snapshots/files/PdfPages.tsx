import { getDocument } from 'pdfjs-dist/legacy/build/pdf.mjs';
import { useEffect, useRef, useState, type ReactNode } from 'react';
import { messageOf } from '../../../electron/common/errors';
// Loaded this way it works in the page itself, which may start no worker.
import 'pdfjs-dist/legacy/build/pdf.worker.mjs';

const MAX_PAGES = 5;
const PAGE_PIXELS = 1000;

/** Draws a document's first pages as pictures. Its scripts, links and forms do nothing. */
export default function PdfPages({ base64, name }: { base64: string; name: string }): ReactNode {
  const pages = useRef<HTMLDivElement>(null);
  const [remark, setRemark] = useState('');
  useEffect(() => {
    const holder = pages.current;
    const loading = getDocument({
      data: Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)),
      useWasm: false,
    });
    let isShown = true;
    const draw = async (): Promise<void> => {
      const pdf = await loading.promise;
      for (let number = 1; number <= Math.min(MAX_PAGES, pdf.numPages); number++) {
        const page = await pdf.getPage(number);
        const { width, height } = page.getViewport({ scale: 1 });
        const viewport = page.getViewport({ scale: PAGE_PIXELS / Math.max(width, height) });
        const canvas = Object.assign(document.createElement('canvas'), {
          width: viewport.width,
          height: viewport.height,
        });
        await page.render({ canvas, viewport }).promise;
        if (isShown) holder?.append(canvas);
      }
      if (pdf.numPages > MAX_PAGES) setRemark(`The first ${MAX_PAGES} of ${pdf.numPages} pages.`);
    };
    draw().catch((error) => isShown && setRemark(`This document can’t be shown: ${messageOf(error)}`));
    return () => {
      isShown = false;
      holder?.replaceChildren();
      void loading.destroy();
    };
  }, [base64]);
  return (
    <>
      <div className="pdf-pages" ref={pages} role="img" aria-label={name} />
      <small>{remark}</small>
    </>
  );
}
