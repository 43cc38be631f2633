import type { Command } from "../api/types";
import { useLiveReader, useMission } from "../live/store";
import { useWorkspace } from "../mission/workspace";
import { applyForms } from "../ui/containers";
import { answerProposal, commandFleet, commandRobot, type FleetCommand, type Step, stepMission } from "./api";
import { beforeApproval, beforeFleetCommand, beforeRobotCommand, beforeStep } from "./questions";

/** Every button that moves or stops a robot goes through here, so that none can start a motor unasked. */
export function useCommands() {
  const [{ id }, read] = [useMission("id"), useLiveReader()];
  const askFirst = useWorkspace((workspace) => workspace.askFirst);
  return {
    robot(robotId: string, command: Command) {
      const robot = read().robots.find((each) => each.id === robotId)!;
      return askFirst(beforeRobotCommand(read(), robot, command), () => commandRobot(robotId, command));
    },
    fleet: (command: FleetCommand) =>
      askFirst(beforeFleetCommand(read(), command), () => commandFleet(id, command)),
    step: (step: Step, then?: () => void, first?: () => Promise<unknown>) =>
      askFirst(beforeStep(read(), step), async () => {
        if (step === "start") await applyForms();
        await first?.();
        await stepMission(id, step).then(then);
      }),
    approve: (proposalId: string) =>
      askFirst(beforeApproval(read()), () => answerProposal(id, proposalId, true)),
  };
}
