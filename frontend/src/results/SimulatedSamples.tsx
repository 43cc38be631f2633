import { useLive, useMission } from "../live/store";
import { useChange } from "../mission/api";
import { ResetSimulation } from "../plan/ResetSimulation";
import { Notice } from "../ui/containers";
import { attempt, Check } from "../ui/controls";
import { count } from "../ui/format";
import { useCan } from "../ui/session";

/** Says so when samples are simulated, and whether they are in the results. */
export function SimulatedSamples() {
  const mission = useMission("simulated_count", "sample_count", "has_simulated_results", "use_simulated");
  const hasRealRobots = useLive(({ robots }) => robots.some((robot) => !robot.simulator));
  const [change, canEdit] = [useChange(), useCan("scientist")];
  if (!mission.simulated_count) return null;
  const real = mission.sample_count - mission.simulated_count;
  return (
    <div className="padded">
      <Notice kind={mission.has_simulated_results && real ? "warning" : "note"}>
        <fieldset className="stack" disabled={!canEdit}>
          <div className="row nowrap">
            <span className="grow">
              {mission.has_simulated_results
                ? `These results rest on ${count(mission.simulated_count, "simulated sample")}${real ? `, mixed with ${real.toLocaleString("en")} real` : ""}.`
                : `Left out, since there are real robots: ${count(mission.simulated_count, "simulated sample")}.`}
            </span>
            <ResetSimulation />
          </div>
          {hasRealRobots && (
            <Check
              label="Use them all the same"
              checked={mission.use_simulated}
              onChange={(use_simulated) => attempt(change({ use_simulated }))}
            />
          )}
        </fieldset>
      </Notice>
    </div>
  );
}
