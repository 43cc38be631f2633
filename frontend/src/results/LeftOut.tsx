/** What is in the record but not in the results, each with the way to put it right. */

import { useState } from "react";
import { useMissions } from "../home/api";
import { useMission } from "../live/store";
import { Form, Section } from "../ui/containers";
import { Action, asOptions, Select } from "../ui/controls";
import { count } from "../ui/format";
import { useCan } from "../ui/session";
import { assignName, liftFlags, moveSamples, useReview } from "./api";

const MOST_LISTED = 6;

export function LeftOut() {
  const { id } = useMission("id");
  const [review, canEdit] = [useReview(id), useCan("scientist")];
  if (!review) return null;
  const { flagged, rejected, unknown_names, movable } = review;
  const total = [...flagged, ...rejected].reduce((sum, tally) => sum + tally.count, 0);
  if (!total && !unknown_names.length) return null;
  return (
    <Section title="Left out" aside={total > 0 && count(total, "sample")} open={total > 0}>
      <fieldset className="stack" disabled={!canEdit}>
        {flagged.slice(0, MOST_LISTED).map(({ reason, count: samples }) => (
          <div key={reason} className="row nowrap">
            <span className="grow">
              {count(samples, "sample")}: {reason}
            </span>
            <Action aria-label={`Count them: ${reason}`} run={() => liftFlags(id, reason)}>
              Count them
            </Action>
          </div>
        ))}
        {movable > 0 && <MoveForm samples={movable} />}
        {rejected.slice(0, MOST_LISTED).map(({ reason, count: samples }) => (
          <span key={reason}>
            {count(samples, "sample")} rejected <small className="block">{reason}</small>
          </span>
        ))}
        {rejected.length > 0 && (
          <a href={`/api/v1/missions/${id}/rejected?limit=5000`} download="rejected.json">
            Download them as they were sent
          </a>
        )}
        {unknown_names.slice(0, MOST_LISTED).map((name) => (
          <AliasForm key={name} name={name} />
        ))}
      </fieldset>
    </Section>
  );
}

function AliasForm({ name }: { name: string }) {
  const { id, variables } = useMission("id", "variables");
  const names = variables.map((each) => each.name);
  const [variable, setVariable] = useState(
    names.find((each) => each.toLowerCase() === name.toLowerCase()) ?? names[0],
  );
  return (
    <Form submit={`Assign “${name}”`} secondary onSubmit={() => assignName(id, { name, variable })}>
      <Select
        label={`Values sent as “${name}” are`}
        hint="This holds for those to come, too."
        value={variable}
        options={asOptions(names)}
        onChange={setVariable}
      />
    </Form>
  );
}

function MoveForm({ samples }: { samples: number }) {
  const { id } = useMission("id");
  const others = useMissions(false).data?.filter((mission) => mission.id !== id) ?? [];
  const [picked, pick] = useState<string | null>(null);
  const target = picked ?? others.at(0)?.id;
  if (!target) return <small>Once the mission that they belong to exists, they can be moved there.</small>;
  return (
    <Form submit={`Move ${count(samples, "sample")}`} secondary onSubmit={() => moveSamples(id, target)}>
      <Select
        label="Those from outside this mission's time belong to"
        value={target}
        options={others.map((mission) => [mission.id, mission.name])}
        onChange={pick}
      />
    </Form>
  );
}
