import { useEffect, useState } from "react";
import type { Point, StrategyChoice, VariableChanges } from "../api/types";
import { useMission } from "../live/store";
import { useChange, useChangeVariable } from "../mission/api";
import { useSetTool, useSteering, useWorkspace } from "../mission/workspace";
import { Form, Section } from "../ui/containers";
import { attempt, Check, NumberField, Select } from "../ui/controls";
import { SchemaForm } from "../ui/SchemaForm";
import { useStrategies } from "./api";
import { type Goal, goalOf, GOALS } from "./goals";
import { MeasureField, SideField } from "./VariableFields";

export function GoalForm() {
  const mission = useMission("state", "strategy", "measures");
  const [steering, change, setTool] = [useSteering(), useChange(), useSetTool()];
  const strategies = useStrategies();
  const [strategy, setStrategy] = useState<StrategyChoice>(mission.strategy);
  const [edits, setEdits] = useState<VariableChanges>({});
  const changeVariable = useChangeVariable();
  const goal = goalOf(strategy);
  const info = strategies.find(({ name }) => name === strategy.name);
  const isChanged = JSON.stringify(strategy) !== JSON.stringify(mission.strategy);
  const setSettings = (settings: StrategyChoice["settings"]) => setStrategy({ ...strategy, settings });

  const save = () =>
    changeVariable(steering.name, edits, isChanged ? { strategy } : {}).then(() => setEdits({}));

  const setSketch = useWorkspace((workspace) => workspace.setSketch);
  const line = isChanged ? (strategy.settings.line as Point[] | undefined) : undefined;
  useEffect(() => {
    setSketch(line ?? null);
    return () => setSketch(null);
  }, [line, setSketch]);

  function choose(next: Goal) {
    const threshold = strategy.settings.threshold ?? steering.limit ?? undefined;
    setStrategy(
      next.needsLimit
        ? { ...next.strategy, settings: { ...next.strategy.settings, threshold } }
        : next.strategy,
    );
    // Once robots are out, a stray press must not change their plan.
    if (!next.needsLimit && !Object.keys(edits).length && mission.state === "draft")
      void attempt(change({ strategy: next.strategy }));
  }

  return (
    <Form submit="Apply" onSubmit={save} idle={!isChanged && !Object.keys(edits).length}>
      <div role="radiogroup" aria-label="Goal">
        {GOALS.map((each) => (
          <Check
            key={each.label}
            radio="goal"
            label={each.label}
            hint={each === goal && each.hint}
            checked={each === goal}
            onChange={() => choose(each)}
          />
        ))}
      </div>
      {goal?.needsLimit && (
        <NumberField
          label={`Limit of ${steering.name}${steering.unit && ` (${steering.unit})`}`}
          value={strategy.settings.threshold as number | undefined}
          onChange={(threshold) => setSettings({ ...strategy.settings, threshold: threshold ?? undefined })}
          required
        />
      )}
      {goal?.needsLimit && !goal.givesTotal && (
        <SideField
          value={edits.limit_side ?? steering.limit_side}
          onChange={(limit_side) => setEdits({ ...edits, limit_side })}
        />
      )}
      {goal?.givesTotal && (
        <MeasureField
          name={steering.name}
          value={edits.measure ?? mission.measures[steering.name]}
          onChange={(measure) => setEdits({ ...edits, measure })}
        />
      )}
      <Section title="Advanced" aside={info?.title} open={!goal}>
        <Select
          label="Strategy"
          hint={info?.description}
          value={strategy.name}
          options={strategies.map(({ name, title }) => [name, title])}
          onChange={(name) => setStrategy({ name, settings: {} })}
        />
        {info && (
          <SchemaForm
            schema={info.settings}
            values={strategy.settings}
            onChange={setSettings}
            drawLine={(done) =>
              setTool({ kind: "line", prompt: "Click the start of the line, then its end.", done })
            }
          />
        )}
      </Section>
    </Form>
  );
}
