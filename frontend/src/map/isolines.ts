/** Lines and rings through a layer, in cells from the north-west corner. */

import { range, tickStep } from "d3-array";
import { contours } from "d3-contour";
import type { Point } from "../api/types";
import type { Raster } from "../live/frames";
import { type Shading, spill } from "./shading";

const USUAL_LEVELS = 10;
const MOST_LEVELS = 100;
const SURE = 0.95;

export interface Contours {
  step: number;
  levels: { level: number; lines: Point[][] }[];
}

export interface Limit {
  level: number;
  lines: Point[][];
  /** Rings round the ground on which the line may lie. */
  band: Point[][];
}

/** Round the values at or above each level. */
function ringsOf(raster: Raster, levels: number[]): Point[][][] {
  const [tracer, values] = [contours().size([raster.columns, raster.rows]), Array.from(spill(raster))];
  return levels.map((level) => tracer.contour(values, level).coordinates.flat() as Point[][]);
}

/** Without the parts that only follow the grid's edge. */
function opened(rings: Point[][], { rows, columns }: Raster): Point[][] {
  const lines: Point[][] = [];
  for (const ring of rings) {
    lines.push([]);
    for (const [x, y] of ring) {
      if (x > 0 && x < columns && y > 0 && y < rows) lines.at(-1)!.push([x, y]);
      else lines.push([]);
    }
  }
  return lines.filter((line) => line.length > 1);
}

/** An interval that would black the map out gives way to a round one. */
export function toContours({ raster, least, most }: Shading, interval: number | null): Contours {
  const isUsable = interval && most - least <= MOST_LEVELS * interval;
  const step = isUsable ? interval : tickStep(least, most, USUAL_LEVELS);
  const levels = range(Math.floor(least / step) + 1, Math.ceil(most / step)).map((n) => n * step);
  const rings = ringsOf(raster, levels);
  return { step, levels: levels.map((level, at) => ({ level, lines: opened(rings[at], raster) })) };
}

export const toLimit = (level: number, mean: Raster, chance: Raster): Limit => ({
  level,
  lines: opened(ringsOf(mean, [level])[0], mean),
  band: ringsOf(chance, [1 - SURE, SURE]).flat(),
});

/** Round the ground where a mask is 0. */
export const outside = (mask: Raster): Point[][] =>
  ringsOf({ ...mask, values: mask.values.map((value) => 1 - value) }, [0.5])[0];
