/** Which layers there are, and how their values become colours and contours. */

import { quantileSorted, ticks } from "d3-array";
import { contours } from "d3-contour";
import {
  interpolateCividis,
  interpolateMagma,
  interpolateRdBu,
  interpolateViridis,
} from "d3-scale-chromatic";
import type { Point } from "../api/types";
import type { Layers, Raster } from "../live/frames";

type Scale = "range" | "variance" | "share" | "signed" | "classes";

interface Style {
  label: string;
  title: string;
  scale: Scale;
  ramp: (share: number) => string;
}

const doubt = (share: number) => interpolateMagma(0.98 - 0.9 * share);

export const STYLES: Record<string, Style> = {
  mean: { label: "Mean", title: "Estimated", scale: "range", ramp: interpolateViridis },
  kv: { label: "Kriging variance", title: "Kriging variance of", scale: "variance", ramp: doubt },
  iv: { label: "Interpolation variance", title: "Interpolation variance of", scale: "variance", ramp: doubt },
  probability: {
    label: "Above limit",
    title: "Chance of exceeding the limit:",
    scale: "share",
    ramp: interpolateCividis,
  },
  class: { label: "Class", title: "Class of", scale: "classes", ramp: interpolateCividis },
  confidence: {
    label: "Confidence",
    title: "Confidence in the class of",
    scale: "range",
    ramp: interpolateCividis,
  },
  truth: { label: "Truth", title: "Simulated true", scale: "range", ramp: interpolateViridis },
  error: {
    label: "Error",
    title: "Estimated less true",
    scale: "signed",
    ramp: (share) => interpolateRdBu(1 - share),
  },
};

export function withTruth(layers: Layers | undefined, truth: Raster | undefined): Layers {
  const mean = layers?.mean;
  const error = mean &&
    truth && { ...mean, values: mean.values.map((value, at) => value - truth.values[at]) };
  return { ...layers, truth, error };
}

export interface Shading {
  name: string;
  raster: Raster;
  low: number;
  high: number;
  /** Whether values above `high` exist, and take its colour. */
  isClipped: boolean;
  /** The value at a share of the way along the ramp, and the reverse. */
  valueAt: (share: number) => number;
  shareOf: (value: number) => number;
}

export function shade(name: string, raster: Raster): Shading {
  const sorted = raster.values.filter((value) => !Number.isNaN(value)).sort() as unknown as number[];
  const [least, most] = [sorted[0] ?? 0, sorted.at(-1) ?? 1];
  const { scale } = STYLES[name];
  let [low, high] = [least, most];
  // The top of a variance's scale moves only in large steps, so that the colours show it falling.
  if (scale === "variance")
    [low, high] = [0, 10 ** Math.ceil(Math.log10(quantileSorted(sorted, 0.95) || most || 1))];
  if (scale === "share" || scale === "classes") [low, high] = [0, 1];
  if (scale === "signed") [low, high] = [-Math.max(most, -least), Math.max(most, -least)];
  const power = scale === "variance" ? 2 : 1;
  return {
    name,
    raster,
    low,
    high,
    isClipped: most > high,
    valueAt: (share) => low + (high - low) * share ** power,
    shareOf: (value) =>
      high > low ? Math.min(Math.max((value - low) / (high - low), 0), 1) ** (1 / power) : 0.5,
  };
}

/** Values carried two cells beyond the area, so that colours and contours run right up to the shore. */
export function spill({ rows, columns, values }: Raster): Float32Array {
  // It works outwards from the known cells, which along a river are one in hundreds.
  const spilt = values.slice();
  let edge: number[] = [];
  for (let at = 0; at < values.length; at++) if (!Number.isNaN(values[at])) edge.push(at);
  for (let pass = 0; pass < 2; pass++) {
    const reached: number[] = [];
    for (const step of [1, -1, columns, -columns]) {
      for (const from of edge) {
        const to = from + step;
        const isBeside =
          Math.abs(step) === columns || Math.floor(to / columns) === Math.floor(from / columns);
        if (!isBeside || to < 0 || to >= rows * columns || !Number.isNaN(spilt[to])) continue;
        spilt[to] = spilt[from];
        reached.push(to);
      }
    }
    edge = reached;
  }
  return spilt;
}

export function toImage({ name, raster, shareOf }: Shading): HTMLCanvasElement {
  const canvas = Object.assign(document.createElement("canvas"), {
    width: Math.max(raster.columns, 256),
    height: raster.rows,
  });
  const pen = canvas.getContext("2d", { willReadFrequently: true })!;
  for (let step = 0; step < 256; step++) {
    pen.fillStyle = STYLES[name].ramp(step / 255);
    pen.fillRect(step, 0, 1, 1);
  }
  const palette = new Uint32Array(pen.getImageData(0, 0, 256, 1).data.buffer);
  const [values, pixels] = [spill(raster), new Uint32Array(raster.values.length)];
  for (let at = 0; at < values.length; at++)
    if (!Number.isNaN(values[at])) pixels[at] = palette[Math.round(255 * shareOf(values[at]))];
  canvas.width = raster.columns;
  pen.putImageData(new ImageData(new Uint8ClampedArray(pixels.buffer), raster.columns), 0, 0);
  return canvas;
}

export interface Contours {
  step: number;
  /** In cells from the north-west corner. Only the rings' parts that lie on data are kept. */
  lines: Point[][];
}

export function toContours({ raster, low, high }: Shading): Contours {
  const { rows, columns } = raster;
  const levels = ticks(low, high, 8).filter((level) => level > low && level < high);
  const lines: Point[][] = [];
  for (const band of contours().size([columns, rows]).thresholds(levels)(Array.from(spill(raster)))) {
    for (const ring of band.coordinates.flat() as Point[][]) {
      lines.push([]);
      for (const [x, y] of ring) {
        if (x > 0 && x < columns && y > 0 && y < rows) lines.at(-1)!.push([x, y]);
        else lines.push([]);
      }
    }
  }
  return { step: levels[1] - levels[0], lines: lines.filter((line) => line.length > 1) };
}

/** Rings, in cells, round the ground that the samples do not speak for. */
export function toUnsupported(supported: Raster): Point[][] {
  const lacking = Array.from(spill(supported), (value) => Number(value < 0.5));
  return contours()
    .size([supported.columns, supported.rows])
    .contour(lacking, 0.5)
    .coordinates.flat() as Point[][];
}
