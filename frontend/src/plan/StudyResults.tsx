import { useMemo, useState } from "react";
import type { Point, Study } from "../api/types";
import { useLive, useMission } from "../live/store";
import { useChange } from "../mission/api";
import { usePlane } from "../mission/workspace";
import { Chart, type Trace } from "../ui/Chart";
import { Dialog, Notice, Notices, Swatch, Table } from "../ui/containers";
import { Action, asOptions, Select } from "../ui/controls";
import { colourOf, distance, figure } from "../ui/format";
import { useCan } from "../ui/session";
import { useStrategies } from "./api";

const RESOURCES = {
  distance: { label: "Distance, all robots (km)", unit: 1000 },
  energy: { label: "Energy, all robots (kJ)", unit: 1000 },
  seconds: { label: "Time (min)", unit: 60 },
};
// Not the robots' colours, which mean robots everywhere.
const COLOURS = ["#1597ad", "#c2571a", "#7a5fd0", "#5c9428", "#c23d7a", "#7d8890"];

const line = (points: Point[], color: string, width: number): Trace => ({
  x: points.map(([x]) => x),
  y: points.map(([, y]) => y),
  mode: "lines",
  line: { color, width },
  hoverinfo: "skip",
});

export function StudyResults({ study, onClose }: { study: Study; onClose: () => void }) {
  const { id, ...mission } = useMission("id", "state", "strategy", "variables", "steering");
  const ground = useLive((live) => live.ground);
  const [plane, change] = [usePlane(), useChange()];
  const canAdopt = useCan("scientist") && mission.state !== "finished";
  const { standings, metric, recommendation, winner, cost, failures = [] } = study.verdict!;
  const strategies = useStrategies();
  const titleOf = (label: string) =>
    strategies.find(({ name }) => name === study.spec.strategies[study.labels.indexOf(label)].name)?.title;
  const [resource, setResource] = useState<keyof typeof RESOURCES>("distance");
  const [example, setExample] = useState(standings[0].strategy);
  const { label, unit } = RESOURCES[resource];

  const [curves, dots] = useMemo(() => {
    const each = standings.map(({ strategy: name, curve }, at) => {
      const [color, runs] = [COLOURS[at % COLOURS.length], study.runs.filter((run) => run.strategy === name)];
      const x = curve.map((point) => point[resource] / unit);
      const band = [
        ...curve.map(({ error }) => error.upper),
        ...curve.map(({ error }) => Math.max(error.lower, 0)).reverse(),
      ];
      const traces: Trace[] = [
        {
          x: [...x, ...x.toReversed()],
          y: band,
          fill: "toself",
          fillcolor: `${color}30`,
          mode: "none",
          hoverinfo: "skip",
        },
        { x, y: curve.map(({ error }) => error.value), name, mode: "lines", line: { color } },
        {
          x: runs.map((run) => run[resource] / unit),
          y: runs.map((run) => run.error),
          name,
          mode: "markers",
          marker: { color, size: 8 },
        },
      ];
      return traces;
    });
    return [each.flatMap((traces) => traces.slice(0, 2)), each.map((traces) => traces[2])];
  }, [study, standings, resource, unit]);

  const paths = useMemo(() => {
    const flown = study.runs.find((run) => run.strategy === example)?.paths ?? [];
    return [
      ...plane.rings(ground.area).map((ring) => line(ring, "#7d8890", 1)),
      ...flown.map((path, at) => line(path.map(plane.toMap), colourOf(at), 1.5)),
    ];
  }, [study, example, plane, ground.area]);

  /** The strategy as it was rehearsed. The model's `treatment`, and a made-up field's limit, stay behind. */
  function adopt(chosen: string) {
    const { name, settings } = study.spec.strategies[study.labels.indexOf(chosen)];
    const { treatment: _, ...own } = settings;
    const limit =
      mission.strategy.settings.threshold ??
      mission.variables.find((v) => v.name === mission.steering)?.limit ??
      undefined;
    const threshold = ["pilot", "truth"].includes(study.spec.fields) ? study.runs[0].threshold : limit;
    const usesLimit =
      name === "cluster" ||
      (study.spec.goal === "threshold" && ["adaptive", "informed-lawnmower"].includes(name));
    const shared = { ...(name === "adaptive" && { goal: study.spec.goal }), ...(usesLimit && { threshold }) };
    return change({ strategy: { name, settings: { ...shared, ...own } } }).finally(onClose);
  }

  return (
    <Dialog title="Rehearsal on simulated fields" onClose={onClose} wide>
      <div className="stack">
        <Notice kind="note">{recommendation}</Notice>
        {cost && <Notice kind="note">{cost.sentence}</Notice>}
        <Notices texts={failures} />
        <Table header={["Strategy", metric, "90% interval", "Relative", "Distance", ""]}>
          {standings.map(({ strategy, error, relative, curve }, at) => (
            <tr key={strategy}>
              <td>
                <Swatch colour={COLOURS[at % COLOURS.length]} /> {titleOf(strategy)}{" "}
                {strategy !== titleOf(strategy)?.toLowerCase() && <small>{strategy}</small>}
              </td>
              <td>{figure(error.value)}</td>
              <td>
                {figure(Math.max(error.lower, 0))} to {figure(error.upper)}
              </td>
              <td>{relative.value.toFixed(2)}</td>
              <td>{distance(curve.at(-1)!.distance)}</td>
              <td className="actions">
                <Action
                  className={strategy === winner ? "primary" : ""}
                  aria-label={`Adopt ${strategy}`}
                  disabled={!canAdopt}
                  run={() => adopt(strategy)}
                >
                  Adopt
                </Action>
              </td>
            </tr>
          ))}
        </Table>
        <div className="pair">
          <div className="stack">
            <Select
              label="Error against"
              value={resource}
              options={[
                ["distance", "Distance"],
                ["energy", "Energy"],
                ["seconds", "Time"],
              ]}
              onChange={setResource}
            />
            <Chart
              label="Error as resources are spent, with 90% intervals"
              traces={curves}
              x={label}
              y="Error, with 90% interval"
              height={200}
              fromZero
            />
            <Chart
              label="Each run's final error against its resources"
              traces={dots}
              x={label}
              y="Final error of each run"
              height={180}
              fromZero
            />
          </div>
          <div className="stack">
            <Select
              label="Example paths"
              value={example}
              options={asOptions(study.labels)}
              onChange={setExample}
            />
            <Chart
              label={`Paths of ${example} in the first run`}
              traces={paths}
              x=""
              y=""
              height={340}
              equalAxes
            />
            <a className="button" href={`/api/v1/missions/${id}/studies/${study.id}/report.html`} download>
              Download this comparison
            </a>
          </div>
        </div>
      </div>
    </Dialog>
  );
}
