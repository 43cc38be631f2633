import { useState } from "react";
import { api, inMission, unwrap, upload } from "../api/client";
import { useWorkspace } from "../mission/context";
import { Form } from "../ui/containers";
import { attempt, FilePicker, NumberField, Select } from "../ui/controls";

export const GENERATED = [
  ["bloom", "Generated: a few blooms"],
  ["smooth", "Generated: smooth"],
  ["patchy", "Generated: patchy and skewed"],
  ["plume", "Generated: a plume"],
] as const;

export function SimulationForm() {
  const { id, mission, variable, change } = useWorkspace();
  const [pace, setPace] = useState<number | null>(mission.time_multiplier);
  const source = mission.truth[variable.name];
  const generate = (kind: (typeof GENERATED)[number][0]) =>
    unwrap(
      api.PUT("/api/v1/missions/{mission_id}/truth/generated", {
        ...inMission(id),
        body: { kind, variable: variable.name },
      }),
    );
  return (
    <>
      <fieldset className="stack" disabled={mission.state !== "draft"}>
        <Select
          label={`True field of ${variable.name}`}
          hint="What simulated robots read."
          value=""
          options={[["", source ?? "Generated at the start"], ...GENERATED]}
          onChange={(kind) => kind && attempt(generate(kind))}
        />
        <FilePicker
          label="Upload a true field"
          hint={`GeoTIFF, ESRI ASCII grid, or a table with a column ${variable.name}`}
          onFile={(file) =>
            upload("PUT", `/missions/${id}/truth`, file, {
              variable: variable.name,
              name: file.name.slice(0, 120),
            })
          }
        />
      </fieldset>
      <Form
        submit="Apply"
        onSubmit={() => change({ time_multiplier: pace! })}
        idle={pace === mission.time_multiplier}
      >
        <NumberField label="Times faster than life" min={0.1} value={pace} onChange={setPace} required />
      </Form>
    </>
  );
}
