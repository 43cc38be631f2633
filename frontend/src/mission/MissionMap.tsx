/** Decides what the map shows: which layer, and the robots as they are, were, or would be. */

import { useMemo, useState } from "react";
import type { Robot } from "../api/types";
import { Legend } from "../map/Legend";
import { MapView } from "../map/MapView";
import type { Marker, Scene } from "../map/scene";
import { shade, STYLES, toContours, toImage, withTruth } from "../map/shading";
import type { Tool } from "../map/tools";
import { isSilent } from "../operate/status";
import { clock, colourOf, count } from "../ui/format";
import { useWorkspace } from "./context";
import type { ViewName } from "./MissionPage";

const FIRST_LAYERS = { plan: "mean", operate: "kv", results: "mean" };
const CONTOURED = new Set(["mean", "truth", "probability"]);
const NONE: never[] = [];

export function MissionMap({
  view,
  tool,
  onVariable,
}: {
  view: ViewName;
  tool: Tool | null;
  onVariable: (name: string) => void;
}) {
  const { live, mission, ground, robots, variable, plane, past, preview, now, selected, select, setTool } =
    useWorkspace();
  const [chosen, setChosen] = useState(FIRST_LAYERS);
  const [toggled, setToggled] = useState<Record<string, Record<string, boolean>>>({});
  const extras = {
    Samples: true,
    Routes: view !== "results" || past !== null,
    Contours: true,
    ...toggled[view],
  };

  const [mapped, truth] = [
    past ? past.layers : live.layers.get(variable.name),
    live.truth.get(variable.name),
  ];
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

  function markerOf(robot: Robot): Marker {
    const { id, name: label, number, home, position } = robot;
    const marker = {
      id,
      name: label,
      colour: colourOf(number),
      home: home!,
      position,
      isSelected: id === selected,
      isStale: false,
      route: NONE,
      pending: NONE,
    };
    if (past) {
      const then = past.moment.robots.find((other) => other.id === id);
      return {
        ...marker,
        position: then?.position ?? null,
        route: (extras.Routes && then?.orders?.waypoints) || NONE,
      };
    }
    const route = live.routes[id];
    const unechoed =
      route && route.acknowledged?.version !== route.sent.version ? route.sent.waypoints : NONE;
    const pending =
      preview?.routes.find((own) => own.robot === id)?.waypoints ?? live.proposal?.routes[id] ?? unechoed;
    const routes = extras.Routes && { route: route?.acknowledged?.waypoints ?? NONE, pending };
    return { ...marker, ...routes, isStale: isSilent(robot, route, now) };
  }

  const scene: Scene = {
    ground,
    image,
    isSmooth: name !== "class",
    contours,
    cells: (!past && extras.Samples && live.findings?.cells) || {},
    samples: extras.Samples ? (past ?? live).samples : NONE,
    tracks: extras.Routes ? (past ?? live).tracks : NONE,
    markers: robots.map(markerOf),
  };

  const info = (past?.moment ?? live).maps.find((map) => map.variable === variable.name);
  const isBehind =
    info &&
    !past &&
    now - Date.parse(info.time) > 15_000 &&
    (live.samples.at(-1)?.id ?? 0) > info.last_sample;
  const staleness =
    info && name !== "truth" && (past || isBehind)
      ? `As of ${clock(info.time)}, from ${count(info.sample_count, "sample")}`
      : undefined;
  const available = Object.keys(STYLES).filter((layer) => layers[layer]);

  return (
    <MapView
      {...{ mission, plane, scene, tool, setTool }}
      onSelect={select}
      legend={(cursor) => <Legend {...{ shading, variable, scene, plane, cursor, staleness }} />}
    >
      {available.length > 0 && (
        <div className="float segments" role="group" aria-label="Layer">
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
