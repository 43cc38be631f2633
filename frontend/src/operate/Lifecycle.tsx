import { useState } from "react";
import { useMission, useRobots } from "../live/store";
import { stepMission } from "../mission/api";
import { useCanRun } from "../mission/workspace";
import { Dialog, Form } from "../ui/containers";
import { Action } from "../ui/controls";
import { useCan } from "../ui/session";
import { commandFleet } from "./api";

export function Lifecycle() {
  const { id, state } = useMission("id", "state");
  const robots = useRobots("commanded", "controller", "retired");
  const [canRun, canCommand] = [useCanRun(), useCan("operator")];
  const [isFinishing, setFinishing] = useState(false);
  if (state === "finished") return null;
  const isHeld = robots.some((robot) => robot.commanded && !robot.controller && !robot.retired);
  return (
    <fieldset className="panel-foot row" disabled={!canRun}>
      {state === "running" && isHeld && (
        <Action className="primary grow" disabled={!canCommand} run={() => commandFleet(id, "resume")}>
          Resume all
        </Action>
      )}
      {state === "running" ? (
        <Action className="grow" run={() => stepMission(id, "pause")}>
          Pause
        </Action>
      ) : (
        <Action className="primary grow" disabled={!robots.length} run={() => stepMission(id, "start")}>
          {state === "draft" ? "Start mission" : "Resume mission"}
        </Action>
      )}
      {state !== "draft" && <button onClick={() => setFinishing(true)}>Finish</button>}
      {isFinishing && (
        <Dialog title="Finish the mission?" onClose={() => setFinishing(false)}>
          <Form submit="Finish and call the robots home" onSubmit={() => stepMission(id, "finish")}>
            <p>It cannot be started again. Samples that arrive later are still stored and mapped.</p>
          </Form>
        </Dialog>
      )}
    </fieldset>
  );
}
