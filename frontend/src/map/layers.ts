/** Which layers a map can show, and what they are called. */

import {
  interpolateCividis,
  interpolateMagma,
  interpolateRdBu,
  interpolateViridis,
  interpolateYlGnBu,
} from "d3-scale-chromatic";
import type { MapStyle, Variable } from "../api/types";
import type { Layers, Raster } from "../live/frames";

export type Ramp = (share: number) => string;

export interface LayerKind {
  label: string;
  /** The variable's name follows it. */
  title: string;
  help?: string;
  scale: "value" | "range" | "variance" | "share" | "signed" | "classes";
  /** Without one, the variable's own. */
  ramp?: Ramp;
  /** What 0 and 1 stand for. */
  classes?: [string, string];
}

export const RAMPS: Record<MapStyle["ramp"], Ramp> = {
  viridis: interpolateViridis,
  cividis: interpolateCividis,
  magma: interpolateMagma,
  blues: interpolateYlGnBu,
  "red-blue": (share) => interpolateRdBu(1 - share),
};

const doubt: Ramp = (share) => interpolateMagma(0.98 - 0.9 * share);

export const LAYERS: Record<string, LayerKind> = {
  mean: { label: "Estimate", title: "Estimated", scale: "value" },
  kv: {
    label: "Uncertainty",
    title: "Uncertainty of",
    help: "The squared error to expect (kriging variance).",
    scale: "variance",
    ramp: doubt,
  },
  iv: {
    label: "Scatter",
    title: "Local scatter of",
    help: "How much the nearest readings disagree (interpolation variance).",
    scale: "variance",
    ramp: doubt,
  },
  probability: {
    label: "Limit",
    title: "Beyond the limit:",
    help: "The chance of being on the side that matters.",
    scale: "share",
    ramp: RAMPS.cividis,
  },
  class: {
    label: "Class",
    title: "Class of",
    help: "The side of the limit that the nearest readings vote for.",
    scale: "classes",
    ramp: RAMPS.cividis,
    classes: ["below", "above"],
  },
  confidence: {
    label: "Confidence",
    title: "Confidence in the class of",
    help: "How clear that vote is. The route bends to where it is low.",
    scale: "range",
    ramp: RAMPS.cividis,
  },
  uncertain: {
    label: "Still open",
    title: "What is still open about",
    help: "Where more samples would help the answer.",
    scale: "classes",
    ramp: (share) => doubt(0.5 * share),
    classes: ["settled", "open"],
  },
  change: {
    label: "Change",
    title: "Change of",
    help: "Since the survey before.",
    scale: "signed",
    ramp: RAMPS["red-blue"],
  },
  truth: { label: "Truth", title: "Simulated true", scale: "value" },
  error: { label: "Error", title: "Estimated less true", scale: "signed", ramp: RAMPS["red-blue"] },
};

const mapped = (raster: Raster, change: (value: number, at: number) => number): Raster => ({
  ...raster,
  values: raster.values.map(change),
});

/** The server's layers and those that follow from them. Its `probability` is always of being above the limit. */
export function withDerived(
  layers: Layers | undefined,
  truth: Raster | undefined,
  side: Variable["limit_side"],
): Layers {
  const { mean, probability } = layers ?? {};
  return {
    ...layers,
    truth,
    error: mean && truth && mapped(mean, (value, at) => value - truth.values[at]),
    probability: probability && side === "below" ? mapped(probability, (chance) => 1 - chance) : probability,
  };
}
