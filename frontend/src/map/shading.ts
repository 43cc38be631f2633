/** How a layer's values become colours. */

import { quantileSorted } from "d3-array";
import type { MapStyle } from "../api/types";
import type { Raster } from "../live/frames";
import { LAYERS, type Ramp, RAMPS } from "./layers";

export interface Shading {
  name: string;
  raster: Raster;
  ramp: Ramp;
  /** Of the values. Those beyond the ramp's ends take the colours there. */
  least: number;
  most: number;
  /** The value at a share of the way along the ramp, and the reverse. */
  valueAt: (share: number) => number;
  shareOf: (value: number) => number;
}

const same = (value: number) => value;

export function shade(name: string, raster: Raster, style: MapStyle): Shading {
  const sorted = raster.values.filter((value) => !Number.isNaN(value)).sort() as unknown as number[];
  const [least, most] = [sorted[0] ?? 0, sorted.at(-1) ?? 1];
  const { scale, ramp = RAMPS[style.ramp] } = LAYERS[name];
  const furthest = Math.max(most, -least);
  const [low, high] = {
    value: [style.low ?? least, style.high ?? most],
    range: [least, most],
    // The top of a variance's scale moves only in large steps, so that the colours show it falling.
    variance: [0, 10 ** Math.ceil(Math.log10(quantileSorted(sorted, 0.95) || most || 1))],
    share: [0, 1],
    classes: [0, 1],
    signed: [-furthest, furthest],
  }[scale];
  const isLog = scale === "value" && style.log && low > 0;
  const [warp, unwarp] = isLog
    ? [Math.log, Math.exp]
    : scale === "variance"
      ? [Math.sqrt, (root: number) => root ** 2]
      : [same, same];
  const [from, span] = [warp(low), warp(high) - warp(low)];
  return {
    name,
    raster,
    ramp,
    least,
    most,
    valueAt: (share) => (share === 0 ? low : share === 1 ? high : unwarp(from + span * share)),
    shareOf: (value) => (span > 0 ? (warp(Math.min(Math.max(value, low), high)) - from) / span : 0.5),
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

export function toImage({ raster, ramp, shareOf }: Shading, values = spill(raster)): HTMLCanvasElement {
  const canvas = Object.assign(document.createElement("canvas"), {
    width: Math.max(raster.columns, 256),
    height: raster.rows,
  });
  const pen = canvas.getContext("2d", { willReadFrequently: true })!;
  for (let step = 0; step < 256; step++) {
    pen.fillStyle = ramp(step / 255);
    pen.fillRect(step, 0, 1, 1);
  }
  const palette = new Uint32Array(pen.getImageData(0, 0, 256, 1).data.buffer);
  const pixels = new Uint32Array(values.length);
  for (let at = 0; at < values.length; at++)
    if (!Number.isNaN(values[at])) pixels[at] = palette[Math.round(255 * shareOf(values[at]))];
  canvas.width = raster.columns;
  pen.putImageData(new ImageData(new Uint8ClampedArray(pixels.buffer), raster.columns), 0, 0);
  return canvas;
}
