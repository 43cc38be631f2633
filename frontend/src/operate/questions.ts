/** What is asked before a motor starts. Null means that the press acts at once, as whatever stops a robot must. */

import type { Command, Robot } from "../api/types";
import type { Live } from "../live/state";
import type { Question } from "../ui/QuestionSheet";
import type { FleetCommand, Step } from "./api";

type Fleet = Pick<Live, "mission" | "robots" | "routes">;

const MOST_NAMES = 4;
const list = new Intl.ListFormat("en-GB");

/** Moving for certain only if it was told to and has said so. Someone may have their hands on any other. */
function mayBeStill({ routes }: Fleet, robot: Robot): boolean {
  const route = routes[robot.id];
  return !(route?.sent.waypoints.length && route.acknowledged?.waypoints.length);
}

function warning(robots: Robot[]): string {
  const names =
    robots.length > MOST_NAMES ? `${robots.length} robots` : list.format(robots.map(({ name }) => name));
  return `${names} may start moving at once. Make sure that everyone is clear.`;
}

const staysPut = ({ controller, commanded, mode }: Robot) =>
  controller !== null || (commanded && mode !== "return");

const ifAny = (robots: Robot[], title: string, yes: string): Question | null =>
  robots.length ? { title, text: warning(robots), yes } : null;

export function beforeRobotCommand(fleet: Fleet, robot: Robot, { command }: Command): Question | null {
  const { name } = robot;
  const still = mayBeStill(fleet, robot) ? [robot] : [];
  switch (command) {
    case "hold":
    case "take-control":
    case "skip":
      return null;
    case "return":
      return ifAny(still, `Call ${name} home?`, "Call it home");
    case "retire":
      return ifAny(still, `Retire ${name} and call it home?`, "Retire it");
    case "resume":
      return ifAny([robot], `Put ${name} back to work?`, "Resume it");
    case "goto":
      return ifAny([robot], `Send ${name} there?`, "Send it");
    case "sample":
      return ifAny([robot], `Send ${name} to sample there?`, "Send it");
    case "swap-battery":
      return {
        title: `Does ${name} have a new battery?`,
        text: `Its range counts as full again${fleet.mission.state === "finished" ? ", and the mission goes on" : ""}. ${staysPut(robot) ? "It stays as it is until it is resumed." : warning([robot])}`,
        yes: "Count it as full",
      };
  }
}

export function beforeFleetCommand(fleet: Fleet, command: FleetCommand): Question | null {
  switch (command) {
    case "hold":
      return null;
    case "return":
      return ifAny(
        fleet.robots.filter((robot) => !robot.has_left && mayBeStill(fleet, robot)),
        "Call every robot home?",
        "Call them home",
      );
    case "resume":
      return ifAny(
        fleet.robots.filter((robot) => isHeld(robot) || (robot.retired && robot.mode === "hold")),
        "Put every held robot back to work?",
        "Resume them",
      );
  }
}

/** Those that Resume all releases. */
export const isHeld = (robot: Robot) =>
  robot.commanded && !robot.controller && !robot.retired && !robot.has_left;

export function beforeStep({ mission, robots }: Fleet, step: Step): Question | null {
  const working = robots.filter((robot) => !robot.retired && !robot.has_left);
  switch (step) {
    case "pause":
      return null;
    case "start":
      if (mission.state === "finished")
        return ifAny(working, "Carry on with the mission?", "Carry on with it");
      return mission.state === "draft"
        ? ifAny(
            working.filter((robot) => !robot.simulator),
            "Start the mission?",
            "Start it",
          )
        : ifAny(
            working.filter((robot) => !robot.commanded),
            "Resume the mission?",
            "Resume it",
          );
    case "finish":
      return {
        title: "Finish the mission?",
        text: "Every robot sets off for home, also one that is held. Readings taken until now count, however late they arrive. You can carry on with the mission another day.",
        yes: "Finish and call the robots home",
      };
  }
}

export function beforeApproval(fleet: Fleet & Pick<Live, "proposal">): Question | null {
  const waiting = fleet.robots.filter(
    (robot) => fleet.proposal?.routes[robot.id]?.length && mayBeStill(fleet, robot),
  );
  return ifAny(waiting, "Approve the new plan?", "Approve it");
}
