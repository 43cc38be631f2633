import { useState } from "react";
import type { StudySpec } from "../api/types";
import { useLive, useMission } from "../live/store";
import { applyForms, Dialog, Form, Notice, Notices } from "../ui/containers";
import { Action, Check, NumberField, Select } from "../ui/controls";
import { count, duration } from "../ui/format";
import { useCan } from "../ui/session";
import { cancelStudy, isUnderWay, startStudy, useLatestStudy, useStrategies } from "./api";
import { GENERATED } from "./SimulationForm";
import { StudyResults } from "./StudyResults";

export function Rehearsal() {
  const { id } = useMission("id");
  const hasRobots = useLive(({ robots }) => robots.length > 0);
  const canRun = useCan("scientist");
  const [dialog, setDialog] = useState<"new" | "results" | null>(null);
  const { data: study } = useLatestStudy(id);
  const close = () => setDialog(null);

  if (study && isUnderWay(study)) {
    return (
      <div className="row nowrap">
        <div className="grow">
          <progress aria-label="Rehearsing" value={study.progress || undefined} />
          <small className="block">
            {study.runs_done} of {count(study.runs_in_all, "run")} done
            {study.seconds_left !== null && `, about ${duration(study.seconds_left)} left`}
          </small>
        </div>
        <Action disabled={!canRun} run={() => cancelStudy(id, study.id)}>
          Cancel
        </Action>
      </div>
    );
  }
  return (
    <>
      {study?.verdict ? (
        <Notice kind="note">{study.verdict.recommendation}</Notice>
      ) : (
        <p className="muted">
          Fly strategies on simulated fields, with this area and these robots, and see which maps best.
        </p>
      )}
      {study?.verdict?.cost && <Notice kind="note">{study.verdict.cost.sentence}</Notice>}
      <Notices texts={study?.verdict?.failures ?? []} />
      {study?.error && <Notice kind="error">{study.error}</Notice>}
      <div className="row">
        <Action disabled={!canRun || !hasRobots} run={() => applyForms().then(() => setDialog("new"))}>
          Rehearse…
        </Action>
        {study?.verdict && <button onClick={() => setDialog("results")}>See the comparison</button>}
      </div>
      {dialog === "new" && <NewStudy onClose={close} />}
      {dialog === "results" && study && <StudyResults study={study} onClose={close} />}
    </>
  );
}

function NewStudy({ onClose }: { onClose: () => void }) {
  const { id, ...mission } = useMission("id", "strategy", "truth", "steering");
  const hasPilot = useLive((live) => live.mission.sample_count >= 10);
  const strategies = useStrategies();
  const own = mission.strategy;
  const sources = [
    ...(hasPilot ? [["pilot", "Drawn from the samples so far"] as const] : []),
    ...(mission.truth[mission.steering!]
      ? [["truth", `The true field: ${mission.truth[mission.steering!]}`] as const]
      : []),
    ...GENERATED,
  ];
  const [names, setNames] = useState([own.name, own.name === "lawnmower" ? "adaptive" : "lawnmower"]);
  const [fields, setFields] = useState<NonNullable<StudySpec["fields"]>>(sources[0][0]);
  const [goal, setGoal] = useState((own.settings.goal as StudySpec["goal"]) ?? "map");
  const [runs, setRuns] = useState<number | null>(6);
  const [seed, setSeed] = useState<number | null>(0);
  const [target_error, setTarget] = useState<number | null>(null);
  const [batteries, setBatteries] = useState<number | null>(null);

  function start() {
    const chosen = names.map((name) =>
      name === own.name ? { name, settings: { ...own.settings, goal: own.settings.goal && goal } } : { name },
    );
    const body = { strategies: chosen, fields, goal, runs: runs!, seed: seed!, target_error, batteries };
    return startStudy(id, body).then(onClose);
  }
  return (
    <Dialog title="Rehearse" onClose={onClose}>
      <Form submit="Start rehearsal" onSubmit={start} disabled={!names.length}>
        <fieldset>
          <legend>Strategies</legend>
          <div className="pair tight">
            {strategies.map(({ name, title }) => (
              <Check
                key={name}
                label={title}
                checked={names.includes(name)}
                onChange={(isOn) =>
                  setNames(isOn ? [...names, name] : names.filter((other) => other !== name))
                }
              />
            ))}
          </div>
        </fieldset>
        <Select label="Fields" value={fields} options={sources} onChange={setFields} />
        <Select
          label="Judged by"
          value={goal}
          options={[
            ["map", "Error over the whole map"],
            ["hotspots", "Error, seeking hotspots"],
            ["threshold", "Area on the wrong side of the limit"],
            ["monitor", "Error over time, as the field changes"],
          ]}
          onChange={setGoal}
        />
        <div className="pair">
          <NumberField
            label="Runs of each"
            hint="A run takes a few seconds."
            min={1}
            max={200}
            step={1}
            value={runs}
            onChange={setRuns}
            required
          />
          <NumberField label="Seed" min={0} step={1} value={seed} onChange={setSeed} required />
          <NumberField
            label="Error to reach"
            hint="Optional. Finds the range that it takes."
            min={0}
            value={target_error}
            onChange={setTarget}
          />
          <NumberField
            label="Batteries for each robot"
            placeholder={goal === "monitor" ? "4" : "1"}
            min={1}
            step={1}
            value={batteries}
            onChange={setBatteries}
          />
        </div>
      </Form>
    </Dialog>
  );
}
