/** Decides what the map shows: which layer, and what is drawn over it. */

import { useMemo, useState } from "react";
import { useLive, useMission } from "../live/store";
import { Legend } from "../map/Legend";
import { MapView } from "../map/MapView";
import type { Scene } from "../map/scene";
import { shade, STYLES, toContours, toImage, toUnsupported, withTruth } from "../map/shading";
import { clock, count } from "../ui/format";
import { usePast } from "./replay";
import { useMarkers } from "./useMarkers";
import { usePlane, useSetTool, useVariable, useWorkspace, type ViewName } from "./workspace";

const FIRST_LAYERS = { plan: "mean", operate: "kv", results: "mean" };
const CONTOURED = new Set(["mean", "truth", "probability"]);
// These come with the first map. Their buttons wait in place, so as not to push the others aside.
const EXPECTED = new Set(["mean", "kv", "iv"]);
const OLD_MAP_MS = 15_000;
const NONE: never[] = [];

export function MissionMap({ view }: { view: ViewName }) {
  const mission = useMission("id", "basemap", "tiles", "variables");
  const [variable, plane, past, setTool] = [useVariable(), usePlane(), usePast(), useSetTool()];
  const tool = useWorkspace((workspace) => workspace.tool);
  const setOpen = useWorkspace((workspace) => workspace.setOpen);
  const onVariable = useWorkspace((workspace) => workspace.show);
  const live = useLive(({ ground, layers, truth, samples, tracks, maps, findings }) => ({
    ground,
    samples,
    tracks,
    maps,
    cells: findings?.cells,
    layers: layers.get(variable.name),
    truth: truth.get(variable.name),
  }));
  const [chosen, setChosen] = useState(FIRST_LAYERS);
  const [toggled, setToggled] = useState<Record<string, Record<string, boolean>>>({});
  const extras = {
    Samples: true,
    Routes: view !== "results" || past !== null,
    Contours: true,
    ...toggled[view],
  };

  const [mapped, truth] = [(past ?? live).layers, live.truth];
  const layers = useMemo(() => withTruth(mapped, truth), [mapped, truth]);
  const name = chosen[view] === "" || layers[chosen[view]] || !layers.mean ? chosen[view] : "mean";
  const raster = layers[name];
  const shading = useMemo(() => raster && shade(name, raster), [name, raster]);
  const image = useMemo(() => shading && toImage(shading), [shading]);
  const hasContours = toggled[view]?.Contours !== false && view === "results";
  const contours = useMemo(
    () => (shading && hasContours && CONTOURED.has(shading.name) ? toContours(shading) : undefined),
    [shading, hasContours],
  );
  const unsupported = useMemo(() => layers.supported && toUnsupported(layers.supported), [layers]);

  const markers = useMarkers({ hasRoutes: extras.Routes, hasPreview: view === "plan" });
  const scene: Scene = {
    ground: live.ground,
    image,
    isSmooth: name !== "class",
    hasBand: extras.Routes,
    contours,
    unsupported: image && name !== "truth" ? unsupported : undefined,
    cells: (!past && extras.Samples && live.cells) || {},
    samples: extras.Samples ? (past ?? live).samples : NONE,
    tracks: extras.Routes ? (past ?? live).tracks : NONE,
    markers,
  };

  const info = (past?.moment ?? live).maps.find((map) => map.variable === variable.name);
  const isOld = useLive((_, now) => info !== undefined && now - Date.parse(info.time) > OLD_MAP_MS);
  const isBehind = info && isOld && (live.samples.at(-1)?.id ?? 0) > info.last_sample;
  const staleness =
    info && name !== "truth" && (past || isBehind)
      ? `As of ${clock(info.time)}, from ${count(info.sample_count, "sample")}`
      : undefined;
  const available = Object.keys(STYLES).filter(
    (layer) => layers[layer] || (view === "operate" && EXPECTED.has(layer)),
  );

  const isSimulated = useLive((live) => live.mission.has_simulated_results);
  return (
    <MapView
      {...{ mission, plane, scene, tool, setTool }}
      onSelect={(robotId) => setOpen(robotId, true)}
      legend={(cursor) => <Legend {...{ shading, variable, scene, plane, cursor, staleness, isSimulated }} />}
    >
      {available.length > 0 && (
        // oxlint-disable-next-line jsx-a11y/no-noninteractive-tabindex -- it scrolls by keyboard while no button in it is enabled
        <div
          className="float segments"
          role="group"
          aria-label="Layer"
          tabIndex={layers.mean ? undefined : 0}
        >
          {mission.variables.length > 1 && (
            <select
              aria-label="Variable"
              value={variable.name}
              onChange={(event) => onVariable(event.target.value)}
            >
              {mission.variables.map((each) => (
                <option key={each.name}>{each.name}</option>
              ))}
            </select>
          )}
          {available.map((layer) => (
            <button
              key={layer}
              disabled={!layers[layer]}
              aria-pressed={layer === name}
              onClick={() => setChosen({ ...chosen, [view]: layer === name ? "" : layer })}
            >
              {STYLES[layer].label}
            </button>
          ))}
        </div>
      )}
      <div className="float segments toggles" role="group" aria-label="Show">
        {(Object.keys(extras) as (keyof typeof extras)[])
          .filter((extra) => extra !== "Contours" || view === "results")
          .map((extra) => (
            <button
              key={extra}
              aria-pressed={extras[extra]}
              onClick={() =>
                setToggled({ ...toggled, [view]: { ...toggled[view], [extra]: !extras[extra] } })
              }
            >
              {extra}
            </button>
          ))}
      </div>
    </MapView>
  );
}
