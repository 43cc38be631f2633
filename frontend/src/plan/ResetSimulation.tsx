import { useLive } from "../live/store";
import { useWorkspace } from "../mission/workspace";
import { Action } from "../ui/controls";
import { count } from "../ui/format";
import { useCan } from "../ui/session";
import { resetSimulation } from "./api";

export function ResetSimulation() {
  const { id, simulated, real, hasRun } = useLive(({ mission, robots }) => ({
    id: mission.id,
    simulated: mission.simulated_count,
    real: mission.sample_count - mission.simulated_count,
    hasRun: mission.state !== "draft" && robots.some((robot) => robot.simulator),
  }));
  const [askFirst, canEdit] = [useWorkspace((workspace) => workspace.askFirst), useCan("scientist")];
  const question = {
    title: "Reset the simulation?",
    text: `The mission becomes a draft again, and its ${count(simulated, "simulated sample")} will be removed. It keeps ${count(real, "real sample")}.`,
    yes: "Reset it",
  };
  const reset = () => resetSimulation(id).then(() => location.assign(`#/missions/${id}/plan`));
  return (
    <Action disabled={!canEdit || !(hasRun || simulated)} run={() => askFirst(question, reset)}>
      Reset simulation
    </Action>
  );
}
