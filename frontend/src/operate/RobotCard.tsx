/** A card's height never depends on the robot's state, or the buttons below it would slide under a finger. */

import type { Robot } from "../api/types";
import { useLive } from "../live/store";
import { useSteering, useWorkspace } from "../mission/workspace";
import { Facts, Swatch } from "../ui/containers";
import { colourOf, count, distance, duration, energy, figure } from "../ui/format";
import { useCan } from "../ui/session";
import { Drill } from "./Drill";
import { LaunchCheck } from "./LaunchCheck";
import { NextStops } from "./NextStops";
import { RobotButtons } from "./RobotButtons";
import { activity, contactOf, drift, isSilent, motion, unconfirmed, vehicleState } from "./status";

const UNKNOWN = "–";

export function RobotCard({ id }: { id: string }) {
  const { robot, route, hasAlert, isStale, contact } = useLive(({ robots, routes, alerts }, now) => {
    const own = robots.find((each) => each.id === id)!;
    return {
      robot: own,
      route: routes[id],
      hasAlert: alerts.some(({ subject }) => subject.includes(id)),
      isStale: isSilent(own, routes[id], now),
      contact: contactOf(own, now),
    };
  });
  const isOpen = useWorkspace(({ opened }) => opened.includes(id));
  const setOpen = useWorkspace((workspace) => workspace.setOpen);
  const canCommand = useCan("operator");
  const waiting = unconfirmed(robot, route);
  const colour = colourOf(robot.number);

  return (
    <article
      className={`robot ${hasAlert ? "alerting" : ""} ${isStale ? "silent" : ""}`}
      aria-label={robot.name}
    >
      <button className="robot-head" aria-expanded={isOpen} onClick={() => setOpen(id, !isOpen)}>
        <span className="line">
          <strong>
            <Swatch colour={colour} /> {robot.name} {robot.simulator && <small>simulated</small>}
          </strong>
          <small className={isStale ? "stale" : ""}>{contact}</small>
        </span>
        <span className="line">
          <span data-testid="activity">
            {activity(robot, route)}
            {robot.controller && ` (${robot.controller})`}
          </span>
          <small>{distance(robot.range_left)} left</small>
        </span>
        <span className="line">
          {waiting ? (
            <small className="stale">Sent: {waiting}. Not acknowledged yet.</small>
          ) : robot.held_because ? (
            <small className="stale" title={robot.held_because}>
              Held: {robot.held_because}
            </small>
          ) : (
            <>
              <small data-testid="motion">{motion(robot)}</small>
              <small>{count(robot.sample_count, "sample")}</small>
            </>
          )}
        </span>
        <span className="gauge" aria-hidden="true">
          <span style={{ width: `${(100 * robot.range_left) / robot.range}%`, background: colour }} />
        </span>
      </button>
      {isOpen && (
        <fieldset className="stack robot-body" disabled={!canCommand}>
          <RobotButtons robot={robot} />
          <RobotFacts robot={robot} />
          <NextStops robot={robot} route={route} />
          {robot.simulator ? <Drill robot={robot} /> : <LaunchCheck vehicle={robot.vehicle} />}
        </fieldset>
      )}
    </article>
  );
}

function RobotFacts({ robot }: { robot: Robot }) {
  const { unit } = useSteering();
  const yielded = useLive(({ findings }) => findings?.yields?.[robot.id]);
  const reading = robot.last_value === null ? UNKNOWN : `${figure(robot.last_value, 4)} ${unit}`;
  return (
    <Facts
      items={[
        !robot.simulator && ["Vehicle", vehicleState(robot) || UNKNOWN],
        ["Travelled", `${distance(robot.travelled)} in ${duration(robot.active_seconds)}`],
        ["Energy", energy(robot.energy)],
        ["Battery", robot.charge === null ? UNKNOWN : `${Math.round(100 * robot.charge)}%`],
        robot.kind !== "rover" &&
          robot.kind !== "drone" && ["Current", robot.current ? drift(robot.current) : UNKNOWN],
        ["Last reading", yielded === undefined ? reading : `${reading} · yield ${figure(yielded)} ${unit}`],
      ]}
    />
  );
}
