import type { Mission } from "../api/types";
import { useMission } from "../live/store";
import { useSteering } from "../mission/workspace";
import { useGoalLabel } from "../plan/api";
import { count, duration, figure } from "../ui/format";

const either = new Intl.ListFormat("en-GB", { type: "disjunction" });

function endings({ samples, minutes, uncertainty }: Mission["budget"], unit: string): string {
  const limits = [
    samples && `at ${count(samples, "sample")}`,
    minutes && `after ${duration(60 * minutes)}`,
    uncertainty && `at an uncertainty of ${figure(uncertainty)} ${unit}`.trim(),
    "when the plan or the range runs out",
  ];
  return `Ends ${either.format(limits.filter((limit) => typeof limit === "string"))}.`;
}

/** What the mission is for, and what will end it or has. */
export function Goal() {
  const { id, strategy, budget, state, end_reason } = useMission(
    "id",
    "strategy",
    "budget",
    "state",
    "end_reason",
  );
  const [{ name, unit, limit_side }, label] = [useSteering(), useGoalLabel()];
  const side = strategy.name === "cluster" ? "above" : limit_side;
  const { threshold } = strategy.settings;
  const subject =
    typeof threshold === "number" ? `${name} ${side} ${figure(threshold)} ${unit}`.trim() : name;
  return (
    <div className={`goal ${end_reason ? "ended" : ""}`} role="group" aria-label="Goal">
      <div className="line">
        <strong>Goal: {label}</strong>
      </div>
      <small>
        {end_reason ? (
          <>
            {end_reason}{" "}
            {state === "finished" ? (
              <a href={`#/missions/${id}/results`}>See the results.</a>
            ) : (
              "The robots are coming home."
            )}
          </>
        ) : (
          `Steering by ${subject}. ${endings(budget, unit)}`
        )}
      </small>
    </div>
  );
}
