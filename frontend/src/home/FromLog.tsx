/** A mission made from nothing but a log: its variables from the columns, and an outline round the track. */

import { useState } from "react";
import type { Outset } from "../api/types";
import { importSamples, outlineSamples } from "../plan/api";
import { Refusal } from "../plan/Refusal";
import { Form, Notice, Notices } from "../ui/containers";
import { asOptions, attempt, Select, TextField } from "../ui/controls";
import { area, count } from "../ui/format";
import { createMission } from "./api";

export interface Log {
  file: File;
  options: Record<string, string>;
  read: Outset | Error;
}

export async function readLog(file: File, options: Log["options"]): Promise<Log> {
  return { file, options, read: await outlineSamples(file, options).catch((error: Error) => error) };
}

interface Props {
  log: Log;
  setLog: (log: Log | null) => void;
  name: string;
  setName: (name: string) => void;
  onCreated: (mission: { id: string }, view: string) => void;
}

export function FromLog({ log: { file, options, read }, setLog, name, setName, onCreated }: Props) {
  const [units, setUnits] = useState<Record<string, string>>({});
  const [system, setSystem] = useState("");

  async function create() {
    const given = system ? { ...options, crs: system } : options;
    const outset = system ? await outlineSamples(file, given) : (read as Outset);
    const { crs, file_crs, area: outline, variables: columns, sensor_depth } = outset;
    const variables = columns.map((each) => ({ name: each.name, unit: units[each.column] ?? each.unit }));
    const mission = await createMission({
      name,
      crs,
      file_crs,
      area: outline,
      variables,
      time_multiplier: 60,
    });
    const assigned = Object.fromEntries(columns.map((each) => [each.name, each.column]));
    // The mission exists by now, so a refusal is told on its page, where the import can be corrected.
    await attempt(importSamples(mission.id, file, { ...given, sensor_depth, variables: assigned }));
    onCreated(mission, "results");
  }

  const back = (
    <button type="button" onClick={() => setLog(null)}>
      Back
    </button>
  );
  return (
    <Form submit="Map it" onSubmit={create} disabled={read instanceof Error} extra={back}>
      <TextField label="Name" value={name} onChange={setName} required />
      {read instanceof Error ? (
        <Refusal
          error={read}
          onChoose={(option, value) => readLog(file, { ...options, [option]: value }).then(setLog)}
        />
      ) : (
        <>
          <Notice kind="note">
            {file.name} holds {count(read.rows, "sample")}. The area will be {area(read.area_m2)}, drawn round
            them. You can edit it under Plan.
          </Notice>
          {read.depth_columns.length > 0 && (
            <Select
              label="Depth of the sensor"
              hint="With it, the water is mapped in layers. It is not the depth of the bed."
              value={read.sensor_depth}
              options={[["none", "None: one flat map"], ...asOptions(read.depth_columns)]}
              onChange={(sensor_depth) => readLog(file, { ...options, sensor_depth }).then(setLog)}
            />
          )}
          <div className="pair">
            {read.variables.map((each) => (
              <TextField
                key={each.column}
                label={`Unit of ${each.name}`}
                value={units[each.column] ?? each.unit}
                onChange={(unit) => setUnits({ ...units, [each.column]: unit })}
              />
            ))}
          </div>
          {read.crs === "local" && (
            <TextField
              label="The file's coordinate system"
              hint="Left empty, its positions are plain metres with no place on Earth."
              placeholder="EPSG:28992"
              value={system}
              onChange={setSystem}
            />
          )}
          <Notices texts={read.warnings} />
        </>
      )}
    </Form>
  );
}
