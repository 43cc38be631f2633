/** Decides what the map shows: which layer, and what is drawn over it. */

import { useState } from "react";
import { DepthBar } from "../depth/DepthBar";
import { useLive, useMission } from "../live/store";
import { LAYERS } from "../map/layers";
import { Legend } from "../map/Legend";
import { MapView } from "../map/MapView";
import type { Scene } from "../map/scene";
import { PickedSample } from "../results/PickedSample";
import { clock, count } from "../ui/format";
import { usePast } from "./replay";
import { useMarkers } from "./useMarkers";
import { usePicture } from "./usePicture";
import {
  usePlane,
  useSetTool,
  useVariable,
  useWorkspace,
  useWorkspaceActions,
  type ViewName,
} from "./workspace";

// These come with the first map. Their buttons wait in place, so as not to push the others aside.
const EXPECTED = new Set(["mean", "kv", "iv"]);
const OLD_MAP_MS = 15_000;
const NONE: never[] = [];

export function MissionMap({ view }: { view: ViewName }) {
  const mission = useMission("id", "basemap", "tiles", "variables", "regions");
  const [variable, plane, past, setTool] = [useVariable(), usePlane(), usePast(), useSetTool()];
  const tool = useWorkspace((workspace) => workspace.tool);
  const sketch = useWorkspace((workspace) => workspace.sketch);
  const picked = useWorkspace((workspace) => workspace.picked);
  const { setOpen, show: onVariable, setLayer, pick } = useWorkspaceActions();
  const live = useLive(({ ground, samples, tracks, findings, answers, deepWater }) => ({
    ground,
    deepWater,
    samples,
    tracks,
    cells: findings?.cells,
    shapes: findings?.shapes,
    hasHotspots: answers.some((each) => each.variable === variable.name && each.question === "hotspots"),
  }));
  const [toggled, setToggled] = useState<Record<string, Record<string, boolean>>>({});
  const extras = {
    Samples: true,
    Routes: view !== "results" || past !== null,
    Contours: true,
    ...toggled[view],
  };

  const { info, layers, name, shading, drawn } = usePicture(view, view === "results" && extras.Contours);
  const markers = useMarkers({ hasRoutes: extras.Routes, hasPreview: view === "plan" });
  const scene: Scene = {
    ground: live.ground,
    ...drawn,
    isSmooth: !LAYERS[name]?.classes,
    hasBand: extras.Routes,
    deepWater: extras.Routes && !past ? live.deepWater : null,
    hotspots: live.hasHotspots ? info?.summary.hotspots?.map(({ x, y }) => [x, y]) : NONE,
    regions: view === "results" ? mission.regions : NONE,
    shapes: sketch ? [{ role: "centre line", points: sketch }] : live.shapes,
    picked: picked === null ? undefined : live.samples.find(({ id }) => id === picked)?.position,
    cells: (!past && extras.Samples && live.cells) || {},
    samples: extras.Samples ? (past ?? live).samples : NONE,
    tracks: extras.Routes ? (past ?? live).tracks : NONE,
    markers,
  };

  const isOld = useLive((_, now) => info !== undefined && now - Date.parse(info.time) > OLD_MAP_MS);
  const isBehind = info && isOld && (live.samples.at(-1)?.id ?? 0) > info.last_sample;
  const staleness =
    info && name !== "truth" && (past || isBehind)
      ? `As of ${clock(info.time)}, from ${count(info.sample_count, "sample")}`
      : undefined;
  const available = Object.keys(LAYERS).filter(
    (layer) => layers[layer] || (view === "operate" && EXPECTED.has(layer)),
  );

  const isSimulated = useLive((live) => live.mission.has_simulated_results);
  return (
    <MapView
      {...{ mission, plane, scene, tool, setTool }}
      onSelect={(robotId) => setOpen(robotId, true)}
      onPick={pick}
      legend={(cursor) => (
        <>
          <Legend {...{ shading, variable, scene, plane, cursor, staleness, isSimulated }} />
          {info?.summary.column && !past && !tool && <DepthBar column={info.summary.column} />}
          {picked !== null && !tool && <PickedSample key={picked} number={picked} />}
        </>
      )}
    >
      {(available.length > 0 || mission.variables.length > 1) && (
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
              title={LAYERS[layer].help}
              disabled={!layers[layer]}
              aria-pressed={layer === name}
              onClick={() => setLayer(view, layer === name ? "" : layer)}
            >
              {LAYERS[layer].label}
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
