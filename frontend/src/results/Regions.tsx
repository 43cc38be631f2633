import type { Point } from "../api/types";
import { useMission } from "../live/store";
import { closedRing } from "../map/tools";
import { useChange } from "../mission/api";
import { useSetTool } from "../mission/workspace";
import { Section } from "../ui/containers";
import { Action } from "../ui/controls";
import { count } from "../ui/format";
import { useCan } from "../ui/session";
import { Lines, useAnswer } from "./Answer";

/** Parts of the area with figures of their own. */
export function Regions() {
  const [{ regions, is_updating }, answer] = [useMission("regions", "is_updating"), useAnswer()];
  const [change, setTool, canEdit] = [useChange(), useSetTool(), useCan("scientist")];
  const figures = new Map(Object.entries(answer?.regions ?? {}));

  function add(points: Point[]) {
    const numbers = regions.map(({ name }) => Number(/\d+$/.exec(name)?.[0] ?? 0));
    const region = { name: `Region ${Math.max(0, ...numbers) + 1}`, geometry: closedRing(points) };
    return change({ regions: [...regions, region] });
  }
  const remove = (name: string) => change({ regions: regions.filter((region) => region.name !== name) });

  return (
    <Section
      title="Regions"
      aside={regions.length ? count(regions.length, "region") : "figures for a part"}
      open={regions.length > 0}
    >
      {regions.map(({ name }) => (
        <div key={name} className="stack" role="group" aria-label={name}>
          <div className="row nowrap">
            <strong className="grow">{name}</strong>
            <Action
              className="quiet"
              aria-label={`Remove ${name}`}
              disabled={!canEdit}
              run={() => remove(name)}
            >
              Remove
            </Action>
          </div>
          {figures.has(name) ? (
            <Lines lines={figures.get(name)!} />
          ) : (
            <small>{is_updating ? "Being computed…" : "It lies outside the area."}</small>
          )}
        </div>
      ))}
      <button
        disabled={!canEdit}
        onClick={() => setTool({ kind: "polygon", prompt: "Click the corners of the region.", done: add })}
      >
        Draw a region
      </button>
    </Section>
  );
}
