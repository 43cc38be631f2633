import type { Point } from "../api/types";
import { useLive, useMission } from "../live/store";
import { closedRing } from "../map/tools";
import { useSetTool } from "../mission/workspace";
import { Action } from "../ui/controls";
import { addZone, removeZone } from "./api";

export function Zones({ onChanged }: { onChanged?: () => void }) {
  const [{ id }, setTool] = [useMission("id"), useSetTool()];
  const zones = useLive(({ ground }) => ground.no_go);
  function add(points: Point[]) {
    const numbers = zones.map(({ name }) => Number(/\d+$/.exec(name)?.[0] ?? 0));
    const body = { name: `Zone ${Math.max(0, ...numbers) + 1}`, geometry: closedRing(points) };
    return addZone(id, body).then(onChanged);
  }
  const remove = (zoneId: string) => removeZone(id, zoneId).then(onChanged);

  return (
    <>
      {zones.map((zone) => (
        <div key={zone.id} className="row nowrap">
          <span className="grow">{zone.name}</span>
          <Action className="quiet" aria-label={`Remove ${zone.name}`} run={() => remove(zone.id)}>
            Remove
          </Action>
        </div>
      ))}
      <button
        onClick={() =>
          setTool({ kind: "polygon", prompt: "Click the corners of the no-go zone.", done: add })
        }
      >
        Draw a no-go zone
      </button>
    </>
  );
}
