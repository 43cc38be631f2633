import type { Command, Robot } from "../api/types";
import { useLive } from "../live/store";
import { useSetTool, useSteering, useWorkspace } from "../mission/workspace";
import { Facts, Swatch } from "../ui/containers";
import { Action } from "../ui/controls";
import { colourOf, count, distance, duration, energy, figure } from "../ui/format";
import { useCan, useMe } from "../ui/session";
import { commandRobot } from "./api";
import { activity, contactOf, isSilent, unconfirmed } from "./status";

export function RobotCard({ id }: { id: string }) {
  const { robot, route, alert, isStale, contact } = useLive(({ robots, routes, alerts }, now) => {
    const own = robots.find((each) => each.id === id)!;
    return {
      robot: own,
      route: routes[id],
      alert: alerts.some(({ subject }) => subject.includes(id)),
      isStale: isSilent(own, routes[id], now),
      contact: contactOf(own, now),
    };
  });
  const isOpen = useWorkspace(({ selected }) => selected === id);
  const select = useWorkspace((workspace) => workspace.select);
  const waiting = unconfirmed(robot, route);

  return (
    <article
      className={`robot ${alert ? "alerting" : ""} ${isStale ? "silent" : ""}`}
      aria-label={robot.name}
    >
      <button className="robot-head" aria-expanded={isOpen} onClick={() => select(isOpen ? null : robot.id)}>
        <span className="row between nowrap">
          <strong>
            <Swatch colour={colourOf(robot.number)} /> {robot.name}{" "}
            {robot.simulator && <small>simulated</small>}
          </strong>
          <small className={isStale ? "stale" : ""}>{contact}</small>
        </span>
        <span className="row between">
          <span data-testid="activity">
            {activity(robot, route)}
            {robot.controller && ` (${robot.controller})`}
          </span>
          <small>
            {count(robot.sample_count, "sample")} · {distance(robot.range_left)} left
          </small>
        </span>
        {waiting && <small className="stale">Sent: {waiting}. Not acknowledged yet.</small>}
        <span className="gauge" aria-hidden="true">
          <span
            style={{
              width: `${(100 * robot.range_left) / robot.range}%`,
              background: colourOf(robot.number),
            }}
          />
        </span>
      </button>
      {isOpen && <RobotDetails robot={robot} />}
    </article>
  );
}

function RobotDetails({ robot }: { robot: Robot }) {
  const [setTool, { unit }] = [useSetTool(), useSteering()];
  const [me, canCommand] = [useMe(), useCan("operator")];
  const send = (body: Command) => commandRobot(robot.id, body);
  const button = (label: string, body: Command) => <Action run={() => send(body)}>{label}</Action>;
  const pick = (command: "goto" | "sample", prompt: string) =>
    setTool({ kind: "point", prompt, done: ([position]) => send({ command, position }) });
  const isTheirs = robot.controller !== null && robot.controller !== me.name;
  const route = useLive(({ routes }) => routes[robot.id]);
  const stops = route?.sent.waypoints.filter((waypoint) => waypoint.task) ?? [];
  const yielded = useLive(({ findings }) => findings?.yields?.[robot.id]);

  return (
    <fieldset className="stack robot-body" disabled={!canCommand}>
      <div className="button-grid">
        {button("Hold", { command: "hold" })}
        {button("Return", { command: "return" })}
        {isTheirs ? (
          button("Take over", { command: "take-control", force: true })
        ) : (
          <>
            {button(robot.controller ? "Hand back" : "Resume", { command: "resume" })}
            <button onClick={() => pick("goto", `Click where ${robot.name} should go.`)}>Go to…</button>
            <button onClick={() => pick("sample", `Click where ${robot.name} should sample.`)}>
              Sample at…
            </button>
            {!robot.controller && button("Take control", { command: "take-control" })}
            {button("New battery", { command: "swap-battery" })}
            {!robot.retired && button("Retire", { command: "retire" })}
          </>
        )}
      </div>
      <Facts
        items={[
          ["Travelled", `${distance(robot.travelled)} in ${duration(robot.active_seconds)}`],
          ["Energy", energy(robot.energy)],
          robot.battery !== null && ["Battery", `${Math.round(100 * robot.battery)}%`],
          robot.last_value !== null && ["Last reading", `${figure(robot.last_value, 4)} ${unit}`],
          yielded !== undefined && ["Yield", `${figure(yielded)} ${unit}`],
        ]}
      />
      {stops.length > 0 && (
        <small>
          Next of {count(stops.length, "stop")}
          {route?.acknowledged?.version === route?.sent.version ? "" : ", as sent"}
        </small>
      )}
      {stops.slice(0, 3).map((stop) => (
        <div key={stop.id} className="row nowrap">
          <span className="grow">{stop.reason}</span>
          <Action
            className="quiet"
            aria-label={`Skip waypoint ${stop.id}`}
            run={() => send({ command: "skip", waypoint: stop.id })}
          >
            Skip
          </Action>
        </div>
      ))}
    </fieldset>
  );
}
