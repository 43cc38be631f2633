/** A mission made from nothing but a log: its variables from the columns, and an outline round the track. */

import { useState } from "react";
import type { Outset } from "../api/types";
import { importSamples, outlineSamples } from "../plan/api";
import { Refusal } from "../plan/Refusal";
import { Form, Notice, Notices } from "../ui/containers";
import { attempt, TextField } from "../ui/controls";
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
  const [units, setUnits] = useState<Record<number, string>>({});

  const [system, setSystem] = useState("");

  async function create() {
    const given = system ? { ...options, crs: system } : options;
    const outset = system ? await outlineSamples(file, given) : (read as Outset);
    const { crs, file_crs, area: outline, variables: columns } = outset;
    const variables = columns.map((each, at) => ({ name: each.name, unit: units[at] ?? each.unit }));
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
    await attempt(importSamples(mission.id, file, { ...given, variables: assigned }));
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
          <div className="pair">
            {read.variables.map((each, at) => (
              <TextField
                key={at}
                label={`Unit of ${each.name}`}
                value={units[at] ?? each.unit}
                onChange={(unit) => setUnits({ ...units, [at]: unit })}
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
