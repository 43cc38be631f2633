import { useState } from "react";
import { useMission } from "../live/store";
import { useChange } from "../mission/api";
import { Clearance } from "../plan/Clearance";
import { RobotDialog } from "../plan/RobotDialog";
import { Zones } from "../plan/Zones";
import { AssignButton } from "../team/AssignButton";
import { attempt, Check } from "../ui/controls";
import { useCan } from "../ui/session";
import { useRemembered } from "../ui/useRemembered";
import { beep, SOUND } from "./useAlarm";

export function FleetAndSafety() {
  const mission = useMission("id", "approval");
  const [change, canCommand] = [useChange(), useCan("operator")];
  const [sound, setSound] = useRemembered(SOUND, "off");
  const [isAdding, setAdding] = useState(false);
  function toggleSound(isOn: boolean) {
    setSound(isOn ? "on" : "off");
    if (isOn) beep();
  }
  return (
    <>
      <Check label="Sound an alarm for alerts" checked={sound === "on"} onChange={toggleSound} />
      <fieldset className="stack" disabled={!canCommand}>
        <div className="row">
          <button onClick={() => setAdding(true)}>Add a robot</button>
          <AssignButton />
          <a className="button" href={`#/missions/${mission.id}/plan`}>
            Change strategy
          </a>
        </div>
        <Check
          label="New plans wait for approval"
          checked={mission.approval}
          onChange={(approval) => attempt(change({ approval }))}
        />
        <Zones />
        <Clearance />
      </fieldset>
      {isAdding && <RobotDialog onClose={() => setAdding(false)} />}
    </>
  );
}
