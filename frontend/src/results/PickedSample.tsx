import { useMission } from "../live/store";
import { usePlane, useWorkspaceActions } from "../mission/workspace";
import { figure } from "../ui/format";
import { useSample } from "./api";
import { Figure } from "./FindingsList";
import { FlagButton, flagOf, timeOf } from "./flagging";

/** The sample that was clicked on the map. */
export function PickedSample({ number }: { number: number }) {
  const [{ id, variables }, plane, { pick }] = [
    useMission("id", "variables"),
    usePlane(),
    useWorkspaceActions(),
  ];
  const sample = useSample(id, number);
  if (!sample) return null;
  return (
    <div className="float picked stack" role="group" aria-label={`Sample ${number}`}>
      <div className="row nowrap">
        <strong className="grow">Sample {number}</strong>
        <button className="quiet" onClick={() => pick(null)}>
          Close
        </button>
      </div>
      {variables
        .filter(({ name }) => Object.hasOwn(sample.values, name))
        .map(({ name, unit }) => (
          <Figure key={name} label={name} value={`${figure(sample.values[name], 5)} ${unit}`} />
        ))}
      <small>
        {sample.robot}
        {sample.simulated && " (simulated)"}, at {plane.describe(sample.position)}
        {sample.time && `, ${timeOf(sample)} UTC`}.{sample.flag && ` Left out: ${flagOf(sample)}.`}
      </small>
      <FlagButton sample={sample} />
    </div>
  );
}
