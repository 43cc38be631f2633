/** Map layers as the server sends them: a 4-byte length, that much JSON, then 16-bit steps for each layer. */

const NO_DATA = 65535;

export interface Raster {
  rows: number;
  columns: number;
  /** Row by row from the north; NaN outside the area. */
  values: Float32Array;
}

export type Layers = Record<string, Raster | undefined>;

export interface Frame {
  kind: "map" | "truth";
  variable: string;
  layers: Layers;
}

interface Header extends Omit<Frame, "layers"> {
  rows: number;
  columns: number;
  layers: { name: string; low: number; high: number }[];
}

export function decodeFrame(buffer: ArrayBuffer): Frame {
  const length = new DataView(buffer).getUint32(0, true);
  const header: Header = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  const { kind, variable, rows, columns } = header;
  const layers: Layers = {};
  header.layers.forEach(({ name, low, high }, index) => {
    const steps = new Uint16Array(buffer, 4 + length + 2 * index * rows * columns, rows * columns);
    // A plain loop: a river's grid has millions of cells, and `Float32Array.from` takes a second over them.
    const values = new Float32Array(steps.length);
    for (let at = 0; at < steps.length; at++)
      values[at] = steps[at] === NO_DATA ? NaN : low + (steps[at] * (high - low)) / (NO_DATA - 1);
    layers[name] = { rows, columns, values };
  });
  return { kind, variable, layers };
}
