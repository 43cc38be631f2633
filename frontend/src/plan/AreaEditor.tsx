import { useState } from "react";
import type { MissionChanges, Point, Polygonal } from "../api/types";
import { useLive, useMission } from "../live/store";
import { encloses, fromPolygons, polygonsOf } from "../map/plane";
import { closedRing } from "../map/tools";
import { useChange } from "../mission/api";
import { useSetTool } from "../mission/workspace";
import { Dialog, Facts, Form } from "../ui/containers";
import { Action, NumberField } from "../ui/controls";
import { distance } from "../ui/format";
import { Clearance } from "./Clearance";
import { type ChosenOutline, OutlinePicker } from "./OutlinePicker";
import { Zones } from "./Zones";

function withHole(area: Polygonal, points: Point[]): Polygonal {
  const polygons = polygonsOf(area);
  const host = polygons.find(([shore]) => encloses(shore, points[0]));
  if (!host)
    throw new Error("An island must lie inside the area. To cut off part of the shore, draw a no-go zone.");
  return fromPolygons(polygons.map((rings) => (rings === host ? [...rings, [...points, points[0]]] : rings)));
}

export function AreaEditor() {
  const [mission, change, setTool] = [useMission("state"), useChange(), useSetTool()];
  const ground = useLive((live) => live.ground);
  const [history, setHistory] = useState<MissionChanges[]>([]);
  const [dialog, setDialog] = useState<"file" | "grid" | null>(null);
  const remember = () => setHistory((before) => [...before, { area: ground.area, no_go: ground.no_go }]);
  const edit = async (changes: MissionChanges) => change(changes).then(remember);
  const undo = () => change(history.at(-1)!).then(() => setHistory(history.slice(0, -1)));
  const draw = (prompt: string, shape: (points: Point[]) => Polygonal) =>
    setTool({ kind: "polygon", prompt, done: async (points) => edit({ area: shape(points) }) });
  const editCorners = () =>
    setTool({
      kind: "corners",
      prompt: "Drag a corner, or an edge for a new corner. Alt-click removes one.",
      shapes: [ground.area, ...ground.no_go.map((zone) => zone.geometry)],
      done: ([area, ...zones]) =>
        edit({ area, no_go: ground.no_go.map((zone, at) => ({ ...zone, geometry: zones[at] })) }),
    });

  return (
    <>
      {mission.state === "draft" && (
        <div className="button-grid">
          <button onClick={() => draw("Click the corners of the new outline.", closedRing)}>Redraw</button>
          <button onClick={editCorners}>Edit corners</button>
          <button
            onClick={() =>
              draw("Click the corners of the island.", (points) => withHole(ground.area, points))
            }
          >
            Add island
          </button>
          <button onClick={() => setDialog("file")}>From a file</button>
          <button onClick={() => setDialog("grid")}>Cell size</button>
          <Action disabled={!history.length} run={undo}>
            Undo
          </Action>
        </div>
      )}
      <Zones onChanged={remember} />
      <Facts
        items={[
          ["Cells", distance(ground.grid.cell_size)],
          ["Coordinates", ground.crs === "local" ? "local metres" : ground.crs.slice(0, 30)],
        ]}
      />
      <Clearance />
      {dialog === "file" && <FileDialog crs={ground.crs} apply={edit} onClose={() => setDialog(null)} />}
      {dialog === "grid" && <GridDialog onClose={() => setDialog(null)} />}
    </>
  );
}

function FileDialog({
  crs,
  apply,
  onClose,
}: {
  crs: string;
  apply: (changes: MissionChanges) => Promise<unknown>;
  onClose: () => void;
}) {
  const { id } = useMission("id");
  const [outline, setOutline] = useState<ChosenOutline | null>(null);
  return (
    <Dialog title="Outline from a file" onClose={onClose}>
      <Form
        submit="Use this outline"
        disabled={!outline}
        onSubmit={() => apply({ area: outline!.area }).then(onClose)}
      >
        <OutlinePicker to={crs} mission={id} onChoose={setOutline} />
      </Form>
    </Dialog>
  );
}

function GridDialog({ onClose }: { onClose: () => void }) {
  const ground = useLive((live) => live.ground);
  const change = useChange();
  const [size, setSize] = useState(ground.cell_size);
  return (
    <Dialog title="Cells" onClose={onClose}>
      <Form submit="Apply" onSubmit={() => change({ cell_size: size }).then(onClose)}>
        <NumberField
          label="Cell size (m)"
          hint="Left empty, about 8,000 cells, or enough to resolve a narrow water."
          value={size}
          onChange={setSize}
        />
      </Form>
    </Dialog>
  );
}
