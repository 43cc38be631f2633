import { useState } from "react";
import { useMission } from "../live/store";
import { Form, Section } from "../ui/containers";
import { Check } from "../ui/controls";
import { count, day } from "../ui/format";
import { useCan } from "../ui/session";
import { repeatSurvey, useSeries } from "./api";

/** The surveys of one water over time, and making the next. */
export function Series() {
  const { id, state, series } = useMission("id", "state", "series");
  const [surveys, canEdit] = [useSeries(series), useCan("scientist")];
  const [sameStops, setSameStops] = useState(false);
  if (state !== "finished" && !series) return null;
  const repeat = () =>
    repeatSurvey(id, sameStops).then((next) => location.assign(`#/missions/${next.id}/plan`));
  return (
    <Section title="Series" aside={series ? count(surveys.length, "survey") : "survey it again"} open>
      {surveys.toReversed().map((survey) => (
        <div key={survey.id} className="row nowrap">
          <span className="grow">
            {survey.id === id ? survey.name : <a href={`#/missions/${survey.id}/results`}>{survey.name}</a>}
          </span>
          <small>{survey.started_at ? day(survey.started_at) : "not started"}</small>
        </div>
      ))}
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
