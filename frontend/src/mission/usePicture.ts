import { useMemo } from "react";
import { useSlice } from "../depth/api";
import { useLive } from "../live/store";
import { outside, toContours, toLimit } from "../map/isolines";
import { withDerived } from "../map/layers";
import { shade, toImage } from "../map/shading";
import { useChangeLayers } from "../results/api";
import { usePast } from "./replay";
import { useVariable, useWorkspace, type ViewName } from "./workspace";

const CONTOURED = new Set(["mean", "truth"]);
const WITH_LIMIT = new Set(["mean", "probability"]);

/** The chosen layer of the shown variable, as colours and lines. Each is worked out again only when it must be. */
export function usePicture(view: ViewName, hasContours: boolean) {
  const [{ name: variable, style, limit_side: side }, past] = [useVariable(), usePast()];
  const live = useLive(({ layers, truth, maps }) => ({
    layers: layers.get(variable),
    truth: truth.get(variable),
    maps,
  }));
  const change = useChangeLayers(variable, view === "results" && !past);
  const slice = useSlice(variable, !past);
  const [mapped, truth] = slice ? [slice] : [(past ?? live).layers, live.truth];
  const info = (past?.moment ?? live).maps.find((map) => map.variable === variable);
  const layers = useMemo(
    () => ({ ...withDerived(mapped, truth, side), ...(!slice && change) }),
    [mapped, truth, side, change, slice],
  );

  const chosen = useWorkspace((workspace) => workspace.layers[view]);
  const name = chosen === "" || layers[chosen] || !layers.mean ? chosen : "mean";
  const raster = layers[name];
  const shading = useMemo(() => raster && shade(name, raster, style), [name, raster, style]);
  const image = useMemo(() => shading && toImage(shading), [shading]);
  const contours = useMemo(
    () =>
      shading && hasContours && CONTOURED.has(shading.name)
        ? toContours(shading, style.contour_interval)
        : undefined,
    [shading, hasContours, style.contour_interval],
  );

  const [{ mean, probability }, level] = [layers, WITH_LIMIT.has(name) ? info?.summary.limit : null];
  const limit = useMemo(
    () => (typeof level === "number" && mean && probability ? toLimit(level, mean, probability) : undefined),
    [level, mean, probability],
  );
  const mask =
    !raster || name === "truth" ? undefined : layers[name === "change" ? "beyond_error" : "supported"];
  const rings = useMemo(() => mask && outside(mask), [mask]);
  const hatched = rings && {
    rings,
    meaning: name === "change" ? "Within the error" : "Too far from samples",
  };
  return { info, layers, name, shading, drawn: { image, contours, limit, hatched } };
}
