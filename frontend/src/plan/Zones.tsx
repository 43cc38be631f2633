import { api, inMission, unwrap } from "../api/client";
import type { Point } from "../api/types";
import { closedRing } from "../map/tools";
import { useWorkspace } from "../mission/context";
import { Action } from "../ui/controls";

export function Zones({ onChanged }: { onChanged?: () => void }) {
  const { id, ground, setTool } = useWorkspace();
  function add(points: Point[]) {
    const numbers = ground.no_go.map(({ name }) => Number(/\d+$/.exec(name)?.[0] ?? 0));
    const body = { name: `Zone ${Math.max(0, ...numbers) + 1}`, geometry: closedRing(points) };
    return unwrap(api.POST("/api/v1/missions/{mission_id}/zones", { ...inMission(id), body })).then(
      onChanged,
    );
  }
  const remove = (zone_id: string) =>
    unwrap(
      api.DELETE("/api/v1/missions/{mission_id}/zones/{zone_id}", {
        params: { path: { mission_id: id, zone_id } },
      }),
    ).then(onChanged);

  return (
    <>
      {ground.no_go.map((zone) => (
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
