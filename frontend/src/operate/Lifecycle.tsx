import { useLive } from "../live/store";
import { useCanRun } from "../mission/workspace";
import { Action } from "../ui/controls";
import { useCan } from "../ui/session";
import { isHeld } from "./questions";
import { useCommands } from "./useCommands";

const MAIN_LABELS = { draft: "Start mission", running: "Pause", paused: "Resume mission", finished: "Pause" };

export function Lifecycle() {
  const { state, hasRobots, isAnyHeld } = useLive(({ mission, robots }) => ({
    state: mission.state,
    hasRobots: robots.length > 0,
    isAnyHeld: robots.some(isHeld),
  }));
  const [canRun, canCommand, commands] = [useCanRun(), useCan("operator"), useCommands()];
  const canStart = state === "draft" || state === "paused";
  const canResume = state === "running" && isAnyHeld;
  return (
    <fieldset className="panel-foot lifecycle" disabled={!canRun || state === "finished"}>
      <Action
        className={canResume ? "primary" : ""}
        disabled={!canResume || !canCommand}
        run={() => commands.fleet("resume")}
      >
        Resume all
      </Action>
      <Action
        className={canStart ? "primary" : ""}
        disabled={canStart && !hasRobots}
        run={() => commands.step(canStart ? "start" : "pause")}
      >
        {MAIN_LABELS[state]}
      </Action>
      <Action disabled={state === "draft"} run={() => commands.step("finish")}>
        Finish
      </Action>
    </fieldset>
  );
}
