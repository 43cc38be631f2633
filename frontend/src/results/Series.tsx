import { useMemo, useState } from "react";
import { useMission } from "../live/store";
import { useVariable, useWorkspaceActions } from "../mission/workspace";
import { Chart, type Trace } from "../ui/Chart";
import { Form, Section } from "../ui/containers";
import { Check } from "../ui/controls";
import { count, day } from "../ui/format";
import { useCan } from "../ui/session";
import { Lines } from "./Answer";
import { repeatSurvey, useSeries, useSeriesFigures } from "./api";

type Entries = NonNullable<ReturnType<typeof useSeriesFigures>>["surveys"];

function averagesOf(surveys: Entries): Trace[] {
  const known = surveys.filter(({ summary }) => summary.known);
  const [means, color] = [known.map(({ summary }) => summary.mean), "#1597ad"];
  const array = means.map(({ value, upper }) => upper - value);
  const arrayminus = means.map(({ value, lower }) => value - lower);
  const trace: Trace = {
    x: known.map(({ time }) => time),
    y: means.map(({ value }) => value),
    error_y: { type: "data", symmetric: false, array, arrayminus, color },
    mode: "lines+markers",
    line: { color },
  };
  return known.length > 1 ? [trace] : [];
}

/** The surveys of one water over time, and making the next. */
export function Series() {
  const { id, state, series } = useMission("id", "state", "series");
  const [surveys, canEdit] = [useSeries(series), useCan("scientist")];
  const [{ name, unit }, { setLayer }] = [useVariable(), useWorkspaceActions()];
  const figures = useSeriesFigures(name);
  const averages = useMemo(() => averagesOf(figures?.surveys ?? []), [figures]);
  const [sameStops, setSameStops] = useState(false);
  if (state !== "finished" && !series) return null;
  const repeat = () =>
    repeatSurvey(id, sameStops).then((next) => location.assign(`#/missions/${next.id}/plan`));
  return (
    <Section title="Series" aside={series ? count(surveys.length, "survey") : "survey it again"} open>
      {figures?.change && (
        <>
          <p>{figures.change}</p>
          <button onClick={() => setLayer("results", "change")}>Show the change</button>
        </>
      )}
      {averages.length > 0 && (
        <Chart
          label={`The average ${name} of each survey, with 90% intervals`}
          traces={averages}
          x="Survey (UTC)"
          y={`Average${unit && ` (${unit})`}`}
          height={160}
        />
      )}
      {surveys.toReversed().map((survey) => {
        const entry = figures?.surveys.find((each) => each.id === survey.id);
        return (
          <div key={survey.id}>
            <div className="row nowrap">
              <strong className="grow">
                {survey.id === id ? (
                  survey.name
                ) : (
                  <a href={`#/missions/${survey.id}/results`}>{survey.name}</a>
                )}
              </strong>
              <small>
                {entry?.is_simulated && "simulated, "}
                {survey.started_at ? day(survey.started_at) : "not started"}
              </small>
            </div>
            <Lines lines={entry?.lines ?? []} />
          </div>
        );
      })}
      {state === "finished" && (
        <Form submit="Repeat this survey" secondary disabled={!canEdit} onSubmit={repeat}>
          <Check
            label="Make the same stops"
            hint="Either way it has the same ground, and the robots move to it with their tokens."
            checked={sameStops}
            onChange={setSameStops}
          />
        </Form>
      )}
    </Section>
  );
}
