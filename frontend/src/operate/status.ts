/** A robot's state in words. What was sent is never shown as what the robot does. */

import type { Point, Robot, Route } from "../api/types";
import { duration, figure } from "../ui/format";

const SILENT_MS = 15_000;
const DOING = { survey: "Surveying", hold: "Holding", return: "Returning", manual: "Manual" };
const ORDERS = { survey: "survey", hold: "hold", return: "return home", manual: "manual control" };

const isParked = (route?: Route) =>
  route?.acknowledged?.mode === "return" && !route.acknowledged.waypoints.length;

const isDiving = (robot: Robot, now: number) =>
  robot.silent_until !== null && Date.parse(robot.silent_until) > now;

export function isSilent(robot: Robot, route: Route | undefined, now: number): boolean {
  const isAtHome = isParked(route) || (route?.sent.mode === "return" && !route.sent.waypoints.length);
  return (
    robot.last_seen !== null &&
    !isAtHome &&
    !isDiving(robot, now) &&
    now - Date.parse(robot.last_seen) > SILENT_MS
  );
}

/** When it was last heard, or when it is due back. */
export function contactOf(robot: Robot, now: number): string | null {
  if (isDiving(robot, now))
    return `diving, back in ${duration((Date.parse(robot.silent_until!) - now) / 1000)}`;
  return robot.last_seen && `${duration((now - Date.parse(robot.last_seen)) / 1000)} ago`;
}

export function activity(robot: Robot, route: Route | undefined): string {
  if (!robot.last_seen) return "Not connected yet";
  if (robot.vehicle?.following === false && route?.sent.waypoints.length) return "Not following its orders";
  if (!route?.acknowledged) return "No orders confirmed";
  if (robot.is_waiting) return "Giving way";
  if (isParked(route)) return robot.retired ? "Retired" : "Home";
  const { mode, waypoints } = route.acknowledged;
  return mode === "survey" && !waypoints.length ? "Waiting for a plan" : DOING[mode];
}

const bearing = (degrees: number) => `${String(Math.round(degrees + 360) % 360).padStart(3, "0")}°`;

export const drift = ([east, north]: Point) =>
  `${figure(Math.hypot(east, north), 2)} m/s towards ${bearing((Math.atan2(east, north) * 180) / Math.PI)}`;

/** Heading, speed and time to finish. */
export function motion({ has_fix, heading, ground_speed, seconds_to_finish, position }: Robot): string {
  if (!has_fix) return "No position fix";
  if (!position) return "–";
  return [
    heading === null ? "Still" : bearing(heading),
    heading !== null && `${figure(ground_speed, 2)} m/s`,
    seconds_to_finish !== null && `${duration(seconds_to_finish)} to go`,
  ]
    .filter(Boolean)
    .join(" · ");
}

export function vehicleState({ vehicle, has_fix }: Robot): string {
  if (!vehicle) return "";
  const arming = vehicle.armed === null ? "" : vehicle.armed ? "armed" : "disarmed";
  return [vehicle.mode, arming, has_fix ? "fix" : "no fix"].filter(Boolean).join(" · ");
}

/** An operator's order that the robot has not echoed yet. Routine replans are not worth a mention. */
export function unconfirmed(robot: Robot, route: Route | undefined): string | null {
  if (!route || !robot.last_seen || route.sent.version === route.acknowledged?.version) return null;
  return route.sent.mode !== route.acknowledged?.mode || robot.commanded ? ORDERS[route.sent.mode] : null;
}
