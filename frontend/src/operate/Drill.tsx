import { useState } from "react";
import type { Mishap, Robot } from "../api/types";
import { useMission } from "../live/store";
import { useSetTool } from "../mission/workspace";
import { Action } from "../ui/controls";
import { injectFault } from "./api";

const FAULTS: Record<Mishap["kind"], string> = {
  "lost-link": "Lose the link",
  "lost-fix": "Lose the GPS fix",
  "gps-jump": "One wild fix",
  weed: "Weed ahead",
  "jammed-rudder": "Jam the rudder",
  sag: "Battery sags",
  "gauge-glitch": "Gauge reads 0 once",
  "flat-battery": "Battery fails",
  reboot: "Reboot",
  "clock-step": "Clock steps back",
  carried: "Carry it to…",
};
// Long enough to see the alert and answer it, however fast the simulation runs.
const REAL_SECONDS = 45;
const LEAST_SECONDS = 180;

/** Makes something go wrong for a simulated robot, to practise on. */
export function Drill({ robot }: { robot: Robot }) {
  const [mission, setTool] = [useMission("state", "time_multiplier"), useSetTool()];
  const [kind, setKind] = useState<Mishap["kind"]>("lost-link");
  const seconds = Math.max(LEAST_SECONDS, REAL_SECONDS * mission.time_multiplier);
  const inject = () =>
    kind === "carried"
      ? setTool({
          kind: "point",
          prompt: `Click where ${robot.name} is put down.`,
          done: ([position]) => injectFault(robot.id, { kind, position }),
        })
      : injectFault(robot.id, { kind, seconds: kind === "clock-step" ? -3600 : seconds });
  return (
    <div className="row nowrap">
      <select
        className="grow"
        aria-label="Fault to practise"
        value={kind}
        onChange={(event) => setKind(event.target.value as Mishap["kind"])}
      >
        {Object.entries(FAULTS).map(([name, label]) => (
          <option key={name} value={name}>
            {label}
          </option>
        ))}
      </select>
      <Action disabled={mission.state !== "running" && mission.state !== "paused"} run={inject}>
        Inject fault
      </Action>
    </div>
  );
}
