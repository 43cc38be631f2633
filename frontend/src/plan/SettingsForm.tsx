import { useState } from "react";
import type { MissionChanges, Variable, VariableChanges } from "../api/types";
import { useLive, useMission } from "../live/store";
import { fetchVariables, useChange } from "../mission/api";
import { Form } from "../ui/containers";
import { asOptions, NumberField, Select, TextField } from "../ui/controls";

/** There is one edit for each variable that is to be, in the same order. */
const edited = (variables: Variable[], edits: VariableChanges[]) =>
  edits.map((edit, at) => ({ name: "", ...variables.at(at), ...edit }));

export function SettingsForm() {
  const mission = useMission(
    "id",
    "name",
    "variables",
    "steering",
    "budget",
    "reserve",
    "lost_after",
    "separation",
    "seed",
  );
  const isInUse = useLive(({ mission: { state, sample_count } }) => state !== "draft" || sample_count > 0);
  const change = useChange();
  // Only what was touched is sent, so that a colleague's changes meanwhile are not undone.
  const [changes, setChanges] = useState<MissionChanges>({});
  const set = (more: MissionChanges) => setChanges({ ...changes, ...more });
  const [touched, setEdits] = useState<VariableChanges[] | null>(null);
  const edits = touched ?? mission.variables.map(() => ({}));
  const variables = edited(mission.variables, edits);
  const budget = changes.budget ?? mission.budget;
  const setVariable = (at: number, more: object) => setEdits(edits.with(at, { ...edits[at], ...more }));
  const isFixed = (at: number) => at < mission.variables.length && isInUse;
  const number = (name: "reserve" | "lost_after" | "separation" | "seed", label: string, hint?: string) => (
    <NumberField
      label={label}
      hint={hint}
      min={0}
      value={name in changes ? changes[name] : mission[name]}
      onChange={(value) => set({ [name]: value })}
      required
    />
  );

  async function save() {
    const latest = touched && { variables: edited(await fetchVariables(mission.id), touched) };
    await change({ ...changes, ...latest });
    setChanges({});
    setEdits(null);
  }

  return (
    <Form submit="Apply" onSubmit={save} idle={!touched && !Object.keys(changes).length}>
      <TextField
        label="Mission name"
        value={changes.name ?? mission.name}
        onChange={(name) => set({ name })}
        required
      />
      {variables.map((variable, at) => (
        <div key={at} className="pair">
          <TextField
            label={`Variable ${at + 1}`}
            value={variable.name}
            onChange={(name) => setVariable(at, { name })}
            disabled={isFixed(at)}
            required
          />
          <TextField
            label={`Unit of variable ${at + 1}`}
            value={variable.unit ?? ""}
            onChange={(unit) => setVariable(at, { unit })}
          />
          <NumberField
            label={`Lowest valid ${variable.name}`}
            value={variable.valid_min}
            onChange={(valid_min) => setVariable(at, { valid_min })}
          />
          <NumberField
            label={`Highest valid ${variable.name}`}
            value={variable.valid_max}
            onChange={(valid_max) => setVariable(at, { valid_max })}
          />
        </div>
      ))}
      <small>A reading outside its valid range is kept, but flagged and left out.</small>
      <div className="row">
        <button type="button" onClick={() => setEdits([...edits, {}])}>
          Add a variable
        </button>
        {variables.length > 1 && !isFixed(variables.length - 1) && (
          <button type="button" onClick={() => setEdits(edits.slice(0, -1))}>
            Remove the last
          </button>
        )}
      </div>
      {variables.length > 1 && (
        <Select
          label="Steer by"
          value={changes.steering ?? mission.steering!}
          options={asOptions(variables.map(({ name }) => name))}
          onChange={(steering) => set({ steering })}
        />
      )}
      <small>The mission ends when the range is used, or earlier at any of these:</small>
      <div className="pair">
        <NumberField
          label="Samples"
          min={1}
          step={1}
          value={budget.samples}
          onChange={(samples) => set({ budget: { ...budget, samples } })}
        />
        <NumberField
          label="Minutes"
          hint="Pauses do not count."
          min={0}
          value={budget.minutes}
          onChange={(minutes) => set({ budget: { ...budget, minutes } })}
        />
        <NumberField
          label="Target uncertainty"
          hint="In the variable's unit. Routes are planned to just reach it."
          min={0}
          value={budget.uncertainty}
          onChange={(uncertainty) => set({ budget: { ...budget, uncertainty } })}
        />
        {number("reserve", "Reserve", "Share of the range brought home.")}
        {number("lost_after", "Lost after (s)", "Then its work goes to others.")}
        {number("separation", "Keep robots apart by (m)", "At 0 they ignore each other.")}
        {number("seed", "Seed")}
      </div>
    </Form>
  );
}
