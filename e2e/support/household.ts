import { mkdirSync, writeFileSync } from 'node:fs';
import { PNG } from 'pngjs';

/** Hills under a sky, in colours of its own for each number. */
export function landscape(number) {
  const picture = new PNG({ width: 240, height: 160 });
  const sky = [
    [255, 176, 120],
    [130, 190, 245],
    [240, 140, 150],
    [170, 215, 230],
    [110, 130, 200],
  ][number % 5];
  for (let y = 0; y < 160; y++) {
    for (let x = 0; x < 240; x++) {
      const ridges = [0, 1, 2].filter(
        (ridge) => y > 75 + 24 * ridge + 13 * Math.sin(x / (26 + 9 * ridge) + 2 * number + ridge),
      );
      const isSun = Math.hypot(x - 70 - 23 * (number % 5), y - 42) < 15;
      const land = [70 - 18 * ridges.length, 125 - 24 * ridges.length, 120 - 27 * ridges.length];
      const colour =
        ridges.length > 0 ? land : isSun ? [255, 250, 225] : sky.map((each) => Math.min(255, each - 30 + y / 1.5));
      picture.data.set([...colour, 255], 4 * (240 * y + x));
    }
  }
  return PNG.sync.write(picture, { colorType: 2 });
}

/** One page with a heading and some lines. A reader works out the missing index by itself. */
function pdf(heading, rows) {
  const text = rows.map((row) => `0 -28 Td (${row}) Tj`).join(' ');
  const page = `0.03 0.45 0.49 rg 0 770 595 72 re f 1 g BT /F 26 Tf 50 796 Td (${heading}) Tj 0 g /F 17 Tf 0 -40 Td ${text} ET`;
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R /OpenAction << /S /JavaScript /JS (globalThis.pdfRan = true) >> >>',
    '<< /Type /Pages /Kids [3 0 R] /Count 1 >>',
    '<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents 4 0 R /Resources << /Font << /F 5 0 R >> >> >>',
    `<< /Length ${page.length} >>\nstream\n${page}\nendstream`,
    '<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>',
  ];
  return `%PDF-1.4\n${objects.map((body, at) => `${at + 1} 0 obj\n${body}\nendobj\n`).join('')}trailer\n<< /Root 1 0 R >>\n%%EOF\n`;
}

/** Runs in the guest, with its clock set back. Calling the library saves starting a process for each snapshot. */
const SIXTY_DAYS = `
import ctypes, os, sys, time
core, lists = ctypes.CDLL('libzfs_core.so.3'), ctypes.CDLL('libnvpair.so.3')
core.libzfs_core_init()
lists.fnvlist_alloc.restype = ctypes.c_void_p
os.chdir(sys.argv[1])
def write(path, content):
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, 'ab') as file:
        file.write(content)
def arrive(folder, *names):
    for name in names:
        write(folder + '/' + name, open('/tmp/household/' + name, 'rb').read())
def remove(*paths):
    for path in paths:
        os.remove(path)
events = {
    60: lambda: arrive('Documents/Taxes', 'Steuererklärung 2025.pdf', 'Insurance.pdf'),
    58: lambda: write('Documents/Garden plan.md', b'# Garden\\n\\n- Move the roses\\n'),
    52: lambda: arrive('Photos/Lofoten', 'Beach.png', 'Fjord.png', 'Harbour.png', 'Midnight sun.png', 'Summit.png'),
    45: lambda: write('Videos/Wedding, uncut.mov', os.urandom(1 << 20) * 12),
    40: lambda: remove('Videos/Wedding, uncut.mov'),
    30: lambda: remove('Documents/Taxes/Steuererklärung 2025.pdf'),
    21: lambda: write('Documents/Garden plan.md', b'- Order tulip bulbs\\n'),
    4: lambda: remove('Photos/Lofoten/Beach.png', 'Photos/Lofoten/Fjord.png', 'Photos/Lofoten/Summit.png'),
    2: lambda: arrive('Photos/Lofoten', 'Ferry home.png', 'Red cabins.png'),
}
lead = time.time() - time.monotonic()
try:
    for days in range(60, 0, -1):
        time.clock_settime(time.CLOCK_REALTIME, (lead + time.monotonic()) // 3600 * 3600 - days * 86400)
        events.get(days, lambda: None)()
        label = time.strftime('auto-%Y-%m-%d-%H%M%SZ', time.gmtime())
        names = ctypes.c_void_p(lists.fnvlist_alloc())
        for dataset in sys.argv[2:]:
            lists.fnvlist_add_boolean(names, (dataset + '@' + label).encode())
        assert core.lzc_snapshot(names, None, ctypes.byref(ctypes.c_void_p())) == 0
finally:
    time.clock_settime(time.CLOCK_REALTIME, lead + time.monotonic())`;

const PICTURES = ['Beach', 'Fjord', 'Harbour', 'Midnight sun', 'Summit', 'Ferry home', 'Red cabins'];

/** Fills a pool as people do: nested datasets, pictures, documents, and a snapshot a day for two months. */
export async function makeHousehold(install, pool) {
  const folder = `${install.work}/household`;
  mkdirSync(folder);
  for (const [at, name] of PICTURES.entries()) writeFileSync(`${folder}/${name}.png`, landscape(at));
  writeFileSync(`${folder}/Steuererklärung 2025.pdf`, pdf('Tax return 2025', ['Income', 'Work expenses', 'Donations']));
  writeFileSync(`${folder}/Insurance.pdf`, pdf('Household insurance', ['Contents', 'Bicycles', 'Glass']));
  const datasets = ['Documents', 'Documents/Taxes', 'Photos', 'Videos'].map((name) => `${pool}/${name}`);
  await install.sh(
    `tar -c household | poolbar exec -- tar -xC /tmp
     poolbar exec -- sh -ec 'script=$1; shift; for child in $3 $4 $5 $6; do zfs create $child; done; python3 -c "$script" "$@"; rm -r /tmp/household' sh "$1" "$MNT/$2" "\${@:2}"
     zfs mount -a`,
    ...[SIXTY_DAYS, pool, ...datasets],
  );
}
