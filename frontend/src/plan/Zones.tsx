import type { Point, Zone } from "../api/types";
import { useLive, useMission } from "../live/store";
import { closedRing } from "../map/tools";
import { useSetTool, useWorkspace } from "../mission/workspace";
import { Action } from "../ui/controls";
import { addZone, removeZone } from "./api";

const byName = (a: Zone, b: Zone) =>
  a.name.localeCompare(b.name, "en", { numeric: true }) || a.id.localeCompare(b.id);

/** A zone that was removed here keeps its row, with a button that puts it back. */
export function Zones({ onChanged }: { onChanged?: () => void }) {
  const [{ id }, setTool] = [useMission("id"), useSetTool()];
  const present = useLive(({ ground }) => ground.no_go);
  const remembered = useWorkspace((workspace) => workspace.removedZones);
  const rememberZone = useWorkspace((workspace) => workspace.rememberZone);
  const removed = remembered.filter((zone) => present.every((other) => other.id !== zone.id));
  const zones = [...present, ...removed].sort(byName);

  function add(points: Point[]) {
    const numbers = zones.map(({ name }) => Number(/\d+$/.exec(name)?.[0] ?? 0));
    const body = { name: `Zone ${Math.max(0, ...numbers) + 1}`, geometry: closedRing(points) };
    return addZone(id, body).then(onChanged);
  }
  function remove(zone: Zone) {
    // First, since the server may carry out a request whose answer is lost.
    rememberZone(zone);
    return removeZone(id, zone.id).then(onChanged);
  }

  return (
    <>
      <button
        onClick={() =>
          setTool({ kind: "polygon", prompt: "Click the corners of the no-go zone.", done: add })
        }
      >
        Draw a no-go zone
      </button>
      {zones.map((zone) => (
        <div key={zone.id} className="zone line">
          {removed.includes(zone) ? (
            <>
              <span className="muted">
                <s>{zone.name}</s> removed
              </span>
              <Action
                className="quiet"
                aria-label={`Put back ${zone.name}`}
                run={() => addZone(id, zone).then(onChanged)}
              >
                Put back
              </Action>
            </>
          ) : (
            <>
              <span>{zone.name}</span>
              <Action className="quiet" aria-label={`Remove ${zone.name}`} run={() => remove(zone)}>
                Remove
              </Action>
            </>
          )}
        </div>
      ))}
    </>
  );
}
