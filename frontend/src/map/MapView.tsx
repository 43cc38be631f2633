import { pairs, sum } from "d3-array";
import type MapBrowserEvent from "ol/MapBrowserEvent";
import {
  type KeyboardEvent,
  type ReactNode,
  useEffect,
  useEffectEvent,
  useMemo,
  useRef,
  useState,
} from "react";
import type { Mission, Point } from "../api/types";
import { attempt } from "../ui/controls";
import { distance } from "../ui/format";
import { useTheme } from "../ui/theme";
import { basemapLayers, projectionOf } from "./basemap";
import type { Plane } from "./plane";
import type { Scene } from "./scene";
import { SceneMap } from "./SceneMap";
import { editCorners, type Tool } from "./tools";

const POINTS_NEEDED = { point: 1, line: 2, polygon: Infinity, ruler: Infinity, corners: Infinity };

interface Props {
  mission: Pick<Mission, "id" | "basemap" | "tiles">;
  plane: Plane;
  scene: Scene;
  tool?: Tool | null;
  setTool?: (tool: Tool | null) => void;
  onSelect?: (robotId: string) => void;
  /** With null for a click beside every sample. */
  onPick?: (sample: number | null) => void;
  /** Given the cursor's place in metres. */
  legend?: (cursor: Point | null) => ReactNode;
  children?: ReactNode;
}

export function MapView({
  mission,
  plane,
  scene,
  tool = null,
  setTool,
  onSelect,
  onPick,
  legend,
  children,
}: Props) {
  const element = useRef<HTMLDivElement>(null);
  const view = useRef<SceneMap>(null);
  const corners = useRef<ReturnType<typeof editCorners>>(null);
  const [cursor, setCursor] = useState<Point | null>(null);
  const [drawn, setDrawn] = useState<{ tool: Tool | null; points: Point[] }>({ tool, points: [] });
  const points = useMemo(() => (drawn.tool === tool ? drawn.points : []), [drawn, tool]);
  const projection = useMemo(() => projectionOf(scene.ground.earth), [scene.ground.earth]);
  const theme = useTheme();

  function finish(chosen: Point[]) {
    if (tool?.kind === "corners") void attempt(tool.done(corners.current!.read()));
    else if (tool && tool.kind !== "ruler") void attempt(tool.done(chosen.map(plane.fromMap)));
    setTool?.(null);
  }

  function add(point: Point) {
    if (!tool || tool.kind === "corners") return;
    if (points.length + 1 === POINTS_NEEDED[tool.kind]) finish([...points, point]);
    else setDrawn({ tool, points: [...points, point] });
  }

  const onClick = useEffectEvent(({ coordinate, pixel }: MapBrowserEvent) => {
    const marker = view.current!.markerAt(pixel);
    setCursor(coordinate as Point);
    if (tool) add(coordinate as Point);
    else if (marker) onSelect?.(marker.id);
    else onPick?.(view.current!.sampleAt(coordinate)?.id ?? null);
  });

  function onKeyDown(event: KeyboardEvent) {
    if (event.key === "Escape") setTool?.(null);
    if (event.key === "Enter" && event.target === element.current)
      add(view.current!.map.getView().getCenter() as Point);
  }

  useEffect(() => {
    const { map } = (view.current = new SceneMap(element.current!, plane, projection));
    map.on("click", (event) => onClick(event));
    map.on("pointermove", ({ coordinate }) => setCursor(coordinate as Point));
    return () => map.setTarget(undefined);
  }, [plane, projection]);

  useEffect(() => view.current!.show(scene), [scene, plane, projection, theme]);

  const sources = JSON.stringify({ id: mission.id, basemap: mission.basemap, tiles: mission.tiles });
  useEffect(() => {
    const layers = view.current!.basemaps.getLayers();
    layers.clear();
    layers.extend(basemapLayers(JSON.parse(sources), projection));
  }, [sources, plane, projection]);

  useEffect(() => {
    const { map } = view.current!;
    const editing = (corners.current =
      tool?.kind === "corners" ? editCorners(map, plane, tool.shapes, () => map.render()) : null);
    if (tool) element.current!.focus();
    return () => void editing?.stop();
  }, [tool, plane]);

  useEffect(() => {
    const outline = tool?.kind === "polygon" && points.length > 2 ? [...points, points[0]] : points;
    view.current!.sketch = () => corners.current?.rings() ?? [outline];
    view.current!.map.render();
  }, [tool, points]);

  const credit = [mission.tiles?.attribution, mission.basemap?.attribution].filter(Boolean).join(" · ");
  const length = sum(pairs(points, ([x0, y0], [x1, y1]) => Math.hypot(x1 - x0, y1 - y0)));
  return (
    // oxlint-disable-next-line jsx-a11y/no-static-element-interactions -- it hears the keys of the map and its buttons
    <div className={`map-frame ${tool ? "has-tool" : ""}`} onKeyDown={onKeyDown}>
      <div
        ref={element}
        className="map"
        // oxlint-disable-next-line jsx-a11y/no-noninteractive-tabindex -- the map pans and zooms by keyboard
        tabIndex={0}
        role="application"
        aria-label="Map. Arrow keys pan, plus and minus zoom, and Enter places a point in the middle."
      />
      <div className="map-top">
        {tool ? (
          <div className="float tool-bar" role="status">
            <span className="grow">
              {tool.kind === "ruler" && points.length > 1 ? `Distance: ${distance(length)}` : tool.prompt}
            </span>
            {tool.kind !== "point" && tool.kind !== "corners" && (
              <button
                disabled={!points.length}
                onClick={() => setDrawn({ tool, points: points.slice(0, -1) })}
              >
                Undo point
              </button>
            )}
            {(tool.kind === "polygon" || tool.kind === "corners") && (
              <button
                className="primary"
                disabled={tool.kind === "polygon" && points.length < 3}
                onClick={() => finish(points)}
              >
                Done
              </button>
            )}
            <button onClick={() => setTool?.(null)}>{tool.kind === "ruler" ? "Close" : "Cancel"}</button>
          </div>
        ) : (
          children
        )}
      </div>
      {setTool && (
        <div className="map-buttons">
          <button onClick={() => view.current!.fit()}>Fit</button>
          <button onClick={() => setTool({ kind: "ruler", prompt: "Click along what you want to measure." })}>
            Ruler
          </button>
        </div>
      )}
      {legend?.(cursor)}
      {credit && <small className="credit">{credit}</small>}
    </div>
  );
}
