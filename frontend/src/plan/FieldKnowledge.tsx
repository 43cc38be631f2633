import { useState } from "react";
import type { ModelSettings } from "../api/types";
import { useLive, useMission } from "../live/store";
import { useChangeVariable } from "../mission/api";
import { useVariable } from "../mission/workspace";
import { Form } from "../ui/containers";
import { Action, Check, FilePicker, NumberField, TextField } from "../ui/controls";
import { useCan } from "../ui/session";
import { removeCovariate, uploadCovariate } from "./api";

/** What a scientist knows before any sample is taken, and a map should respect. */
export function FieldKnowledge() {
  const { id, covariates } = useMission("id", "covariates");
  const [{ name, unit, model }, changeVariable] = [useVariable(), useChangeVariable()];
  const [changes, setChanges] = useState<ModelSettings>({});
  const summary = useLive(({ maps }) => maps.find((map) => map.variable === name)?.summary);
  const settings = { ...model, ...changes };
  const set = (more: ModelSettings) => setChanges({ ...changes, ...more });
  const amount = (setting: "lowest" | "highest" | "shore", label: string, hint?: string) => (
    <NumberField
      label={`${label}${unit && ` (${unit})`}`}
      hint={hint}
      value={settings[setting]}
      onChange={(value) => set({ [setting]: value })}
    />
  );

  return (
    <fieldset className="stack" disabled={!useCan("scientist")}>
      <Form
        submit="Apply"
        onSubmit={() => changeVariable(name, { model: settings }).then(() => setChanges({}))}
        idle={!Object.keys(changes).length}
      >
        <div className="pair">
          {amount("lowest", "Never below")}
          {amount("highest", "Never above")}
          {amount("shore", "At the shore", "For depth, 0.")}
          <NumberField
            label="Sensor lag (s)"
            hint="Left empty, it is estimated."
            min={0}
            value={typeof settings.lag === "number" ? settings.lag : null}
            onChange={(lag) => set({ lag: lag ?? "auto" })}
          />
          {summary?.column && (
            <NumberField
              label="Figures for a depth of (m)"
              hint="Left empty, the shallowest reading's."
              min={0}
              value={settings.at_depth}
              onChange={(at_depth) => set({ at_depth })}
            />
          )}
          {summary?.at_time && (
            <TextField
              type="datetime-local"
              label="Map the moment (UTC)"
              hint="Left empty, the latest reading's."
              value={
                typeof settings.at_time === "number"
                  ? new Date(1000 * settings.at_time).toISOString().slice(0, 16)
                  : ""
              }
              onChange={(moment) => set({ at_time: moment ? Date.parse(`${moment}Z`) / 1000 : null })}
            />
          )}
        </div>
        <Check
          label="Readings of one sign give a map of that sign"
          checked={settings.keep_sign!}
          onChange={(keep_sign) => set({ keep_sign })}
        />
      </Form>
      {Object.hasOwn(covariates, name) ? (
        <div className="row nowrap">
          <span className="grow">Covariate: {covariates[name]}</span>
          <Action run={() => removeCovariate(id, name)}>Remove</Action>
        </div>
      ) : (
        <FilePicker
          label={`Upload a covariate of ${name}`}
          hint="A satellite image, or last season's map. It is used if it helps."
          onFile={(file) => uploadCovariate(id, name, file)}
        />
      )}
    </fieldset>
  );
}
