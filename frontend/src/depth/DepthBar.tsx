import type { MapInfo } from "../api/types";
import { useWorkspace, useWorkspaceActions } from "../mission/workspace";
import { figure } from "../ui/format";
import { CutDialog } from "./CutDialog";

const STEPS = 40;

/** Chooses the depth of a layered variable's map, and cuts down through it. */
export function DepthBar({ column }: { column: NonNullable<MapInfo["summary"]["column"]> }) {
  const { top, bottom, at_depth } = column;
  const depth = useWorkspace((workspace) => workspace.depth) ?? at_depth;
  const cut = useWorkspace((workspace) => workspace.cut);
  const { setDepth, setCut, setTool } = useWorkspaceActions();
  const step = (bottom - top) / STEPS;
  const stepOf = (metres: number) => Math.round((metres - top) / step);
  const choose = (steps: number) => setDepth(steps === stepOf(at_depth) ? null : top + steps * step);
  return (
    <div className="float depth-bar" role="group" aria-label="Below the surface">
      <input
        type="range"
        aria-label="Depth"
        aria-valuetext={`${figure(depth)} m`}
        max={STEPS}
        value={stepOf(depth)}
        onChange={({ target }) => choose(target.valueAsNumber)}
      />
      <output>{figure(depth)} m deep</output>
      <button
        onClick={() => setTool({ kind: "point", prompt: "Click where you want the profile.", done: setCut })}
      >
        Profile
      </button>
      <button
        onClick={() =>
          setTool({ kind: "line", prompt: "Click the start of the section, then its end.", done: setCut })
        }
      >
        Section
      </button>
      {cut && <CutDialog points={cut} onClose={() => setCut(null)} />}
    </div>
  );
}
