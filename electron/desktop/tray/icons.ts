// The icons are drawn here, so that every size is sharp and no picture is kept in the repository.

export type TrayState = 'stopped' | 'healthy' | 'exposed' | 'busy' | 'attention';
type Colour = readonly [red: number, green: number, blue: number];
/** The signed distance from a point of the unit square to a shape's edge; negative inside. */
type Shape = (x: number, y: number) => number;

const box =
  (centreX: number, centreY: number, halfWidth: number, halfHeight: number, radius: number): Shape =>
  (x, y) => {
    const [dx, dy] = [Math.abs(x - centreX) - halfWidth + radius, Math.abs(y - centreY) - halfHeight + radius];
    return Math.hypot(Math.max(dx, 0), Math.max(dy, 0)) + Math.min(Math.max(dx, dy), 0) - radius;
  };
const disc = (x: number, y: number, radius: number): Shape => box(x, y, radius, radius, radius);
const union =
  (...shapes: Shape[]): Shape =>
  (x, y) =>
    Math.min(...shapes.map((shape) => shape(x, y)));
const without =
  (shape: Shape, hole: Shape, gap = 0): Shape =>
  (x, y) =>
    Math.max(shape(x, y), gap - hole(x, y));
const outline =
  (shape: Shape, width: number): Shape =>
  (x, y) =>
    Math.abs(shape(x, y) + width / 2) - width / 2;

const ROWS = [0.22, 0.5, 0.78];
const bars = union(...ROWS.map((y) => box(0.5, y, 0.42, 0.11, 0.09)));
const drives = without(bars, union(...ROWS.map((y) => disc(0.23, y, 0.045))));
const triangle: Shape = (x, y) => Math.max(y - 0.97, Math.abs(x - 0.7) * 0.87 - (y - 0.42) * 0.5);
const warning = without(triangle, union(box(0.7, 0.71, 0.035, 0.09, 0.03), disc(0.7, 0.88, 0.04)));
const badge = disc(0.73, 0.73, 0.25);
const clock = without(badge, union(box(0.73, 0.66, 0.035, 0.105, 0.03), box(0.79, 0.73, 0.095, 0.035, 0.03)));

const [GREY, TEAL, BLUE, AMBER, WHITE, BLACK] = [
  [140, 148, 156],
  [22, 168, 176],
  [70, 140, 245],
  [245, 150, 20],
  [255, 255, 255],
  [0, 0, 0],
] as const;

const TRAY: Record<TrayState, [Shape, Colour][]> = {
  stopped: [[outline(bars, 0.055), GREY]],
  healthy: [[drives, TEAL]],
  exposed: [
    [without(drives, triangle, 0.07), TEAL],
    [outline(triangle, 0.07), AMBER],
  ],
  busy: [
    [without(drives, badge, 0.07), TEAL],
    [clock, BLUE],
  ],
  attention: [
    [without(drives, triangle, 0.07), GREY],
    [warning, AMBER],
  ],
};

/** Premultiplied BGRA pixels, as Electron wants them. */
function paint(size: number, layers: [Shape, Colour][]): Buffer {
  const pixels = Buffer.alloc(size * size * 4);
  for (let at = 0; at < size * size; at++) {
    for (const [shape, [red, green, blue]] of layers) {
      const distance = shape(((at % size) + 0.5) / size, (Math.floor(at / size) + 0.5) / size);
      const cover = Math.min(1, Math.max(0, 0.5 - distance * size));
      [blue, green, red, 255].forEach((value, channel) => {
        pixels[at * 4 + channel] = Math.round(value * cover + pixels.readUInt8(at * 4 + channel) * (1 - cover));
      });
    }
  }
  return pixels;
}

/** A template is black, and macOS tints it to suit the menu bar. */
export const trayPixels = (state: TrayState, size: number, template: boolean): Buffer =>
  paint(
    size,
    TRAY[state].map(([shape, colour]) => [shape, template ? BLACK : colour]),
  );

export const appPixels = (size: number): Buffer =>
  paint(size, [
    [box(0.5, 0.5, 0.41, 0.41, 0.19), [11, 122, 133]],
    [(x, y) => drives((x - 0.5) / 0.56 + 0.5, (y - 0.5) / 0.56 + 0.5) * 0.56, WHITE],
  ]);
