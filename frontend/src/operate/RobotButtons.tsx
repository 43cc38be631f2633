import type { Command, Robot } from "../api/types";
import { useSetTool } from "../mission/workspace";
import { Action } from "../ui/controls";
import { useMe } from "../ui/session";
import { useCommands } from "./useCommands";

/** Each command has its own place in every state. One that does not apply is disabled. */
export function RobotButtons({ robot }: { robot: Robot }) {
  const [me, commands, setTool] = [useMe(), useCommands(), useSetTool()];
  const isMine = robot.controller === me.name;
  const isTheirs = robot.controller !== null && !isMine;
  const canSteer = !isTheirs && !robot.retired;

  const button = (label: string, command: Command, isUsable: boolean) => (
    <Action disabled={!isUsable} run={() => commands.robot(robot.id, command)}>
      {label}
    </Action>
  );
  const pointer = (label: string, command: "goto" | "sample", prompt: string) => (
    <button
      disabled={!canSteer}
      onClick={() =>
        setTool({
          kind: "point",
          prompt,
          done: ([position]) => commands.robot(robot.id, { command, position }),
        })
      }
    >
      {label}
    </button>
  );
  return (
    <div className="button-grid">
      {button("Hold", { command: "hold" }, true)}
      {button("Return", { command: "return" }, true)}
      {button(isMine ? "Hand back" : "Resume", { command: "resume" }, !isTheirs)}
      {pointer("Go to…", "goto", `Click where ${robot.name} should go.`)}
      {pointer("Sample at…", "sample", `Click where ${robot.name} should sample.`)}
      {isTheirs
        ? button("Take over", { command: "take-control", force: true }, !robot.retired)
        : button("Take control", { command: "take-control" }, canSteer && !isMine)}
      {button("New battery", { command: "swap-battery" }, canSteer)}
      {button("Retire", { command: "retire" }, canSteer)}
    </div>
  );
}
