import { useLive } from "../live/store";
import { useCanRun } from "../mission/workspace";
import { Action } from "../ui/controls";
import { useCan } from "../ui/session";
import { isHeld } from "./questions";
import { useCommands } from "./useCommands";

const MAIN_LABELS = {
  draft: "Start mission",
  running: "Pause",
  paused: "Resume mission",
  finished: "Carry on",
};

export function Lifecycle() {
  const { state, hasRobots, isAnyHeld } = useLive(({ mission, robots }) => ({
    state: mission.state,
    hasRobots: robots.some((robot) => !robot.has_left),
    isAnyHeld: robots.some(isHeld),
  }));
  const [canRun, canCommand, commands] = [useCanRun(), useCan("operator"), useCommands()];
  const canStart = state !== "running";
  const canResume = state === "running" && isAnyHeld;
  return (
    <fieldset className="panel-foot lifecycle" disabled={!canRun}>
      <Action
        className={canResume ? "primary" : ""}
        disabled={!canResume || !canCommand}
        run={() => commands.fleet("resume")}
      >
        Resume all
      </Action>
      <Action
        className={canStart && state !== "finished" ? "primary" : ""}
        disabled={canStart && !hasRobots}
        run={() => commands.step(canStart ? "start" : "pause")}
      >
        {MAIN_LABELS[state]}
      </Action>
      <Action disabled={state === "draft" || state === "finished"} run={() => commands.step("finish")}>
        Finish
      </Action>
    </fieldset>
  );
}
