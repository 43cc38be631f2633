import { useState } from "react";
import type { VariableChanges } from "../api/types";
import { useLive, useMission } from "../live/store";
import { useChangeVariable } from "../mission/api";
import { useVariable } from "../mission/workspace";
import { MeasureField, SideField } from "../plan/VariableFields";
import { Form } from "../ui/containers";
import { NumberField } from "../ui/controls";

/** What else the answer should say: the area beyond a limit, and a total. */
export function Question() {
  const [variable, change, { measures }] = [useVariable(), useChangeVariable(), useMission("measures")];
  const limit = useLive(({ maps }) => maps.find((map) => map.variable === variable.name)?.summary.limit);
  const [edits, setEdits] = useState<VariableChanges>({});
  const set = (more: VariableChanges) => setEdits({ ...edits, ...more });
  return (
    <Form
      submit="Apply"
      onSubmit={() => change(variable.name, edits).then(() => setEdits({}))}
      idle={!Object.keys(edits).length}
    >
      <div className="pair">
        <NumberField
          label="Limit"
          value={"limit" in edits ? edits.limit : (variable.limit ?? limit)}
          onChange={(value) => set({ limit: value })}
        />
        <SideField
          value={edits.limit_side ?? variable.limit_side}
          onChange={(limit_side) => set({ limit_side })}
        />
      </div>
      <MeasureField
        name={variable.name}
        value={edits.measure ?? measures[variable.name]}
        onChange={(measure) => set({ measure })}
      />
    </Form>
  );
}
