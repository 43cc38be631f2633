import { useMemo } from "react";
import { useLive, useMission } from "../live/store";
import { useVariable } from "../mission/workspace";
import { whyUnknown } from "../results/support";
import { Chart, type Trace } from "../ui/Chart";

export function UncertaintyChart() {
  const progress = useLive((live) => live.progress);
  const mission = useMission("started_at", "steering", "budget");
  const variable = useVariable();
  const [name, started] = [variable.name, mission.started_at];
  const target = name === mission.steering ? mission.budget.uncertainty : null;

  const summary = useLive(({ maps }) => maps.find((map) => map.variable === name)?.summary);

  const traces = useMemo(() => {
    const points = progress.filter((point) => point.variable === name);
    const zero = Date.parse(started ?? points[0]?.time);
    const x = points.map((point) => Math.max(0, Date.parse(point.time) - zero) / 60_000);
    const lines: Trace[] = [
      {
        x,
        y: points.map((point) => (point.known ? point.uncertainty : null)),
        name: "Uncertainty",
        mode: points.filter((point) => point.known).length > 1 ? "lines" : "markers",
        line: { color: "#1597ad", width: 2 },
      },
    ];
    if (points.some((point) => point.error !== null)) {
      lines.push({
        x,
        y: points.map((point) => point.error),
        name: "True error",
        mode: "lines",
        line: { color: "#8b98a0", width: 1.5, dash: "dot" },
      });
    }
    if (target)
      lines.push({
        x: [0, x.at(-1) ?? 0],
        y: [target, target],
        name: "Target",
        mode: "lines",
        line: { color: "#00b583", width: 1 },
      });
    return points.some((point) => point.known || point.error !== null) ? lines : null;
  }, [progress, name, started, target]);

  if (!summary && !traces)
    return <p className="muted">The map's uncertainty appears here once there are samples.</p>;
  return (
    <>
      {summary?.known === false && <p className="muted">Not yet known. {whyUnknown(summary)}</p>}
      {traces && (
        <Chart
          label={`Uncertainty of ${name} over time`}
          traces={traces}
          x="Minutes"
          y={variable.unit || name}
          height={190}
          fromZero
          xFromZero
        />
      )}
    </>
  );
}
