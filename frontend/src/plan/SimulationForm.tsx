import { useState } from "react";
import { useMission } from "../live/store";
import { useChange } from "../mission/api";
import { useVariable } from "../mission/workspace";
import { Form } from "../ui/containers";
import { attempt, FilePicker, NumberField, Select, TextField } from "../ui/controls";
import { generateTruth, uploadTruth } from "./api";
import { ResetSimulation } from "./ResetSimulation";

export const GENERATED = [
  ["bloom", "Generated: a few blooms"],
  ["smooth", "Generated: smooth"],
  ["patchy", "Generated: patchy and skewed"],
  ["plume", "Generated: a plume"],
  ["layered", "Generated: a thermocline"],
  ["warming", "Generated: warming through the day"],
  ["drifting", "Generated: a drifting plume"],
] as const;

export function SimulationForm() {
  const { id, ...mission } = useMission("id", "state", "truth", "time_multiplier");
  const [variable, change] = [useVariable(), useChange()];
  const [pace, setPace] = useState<number | null>(mission.time_multiplier);
  const [column, setColumn] = useState("");
  const source = mission.truth[variable.name];
  return (
    <>
      <fieldset className="stack" disabled={mission.state !== "draft"}>
        <Select
          label={`True field of ${variable.name}`}
          hint="What simulated robots read."
          value=""
          options={[["", source ?? "Generated at the start"], ...GENERATED]}
          onChange={(kind) => kind && attempt(generateTruth(id, variable.name, kind))}
        />
        <TextField
          label="Column, band or variable in the file"
          hint="Optional. NAME:all takes every depth and time of a NetCDF variable."
          value={column}
          onChange={setColumn}
        />
        <FilePicker
          label="Upload a true field"
          hint={`GeoTIFF, ESRI ASCII or NetCDF grid, or a table with a column ${variable.name}`}
          onFile={(file) => uploadTruth(id, variable.name, file, column || undefined)}
        />
      </fieldset>
      <Form
        submit="Apply"
        onSubmit={() => change({ time_multiplier: pace! })}
        idle={pace === mission.time_multiplier}
      >
        <NumberField label="Times faster than life" min={0.1} value={pace} onChange={setPace} required />
      </Form>
      <div className="row">
        <ResetSimulation />
      </div>
    </>
  );
}
