/** A mission as the page knows it, built from a snapshot and the changes after it. */

import { replaceEqualDeep } from "@tanstack/react-query";
import type {
  Alert,
  Answer,
  Findings,
  Ground,
  LogEntry,
  MapInfo,
  Mission,
  Point,
  Polygonal,
  Progress,
  Proposal,
  Robot,
  Route,
  Update,
} from "../api/types";
import type { Frame, Layers, Raster } from "./frames";

const MOST_POINTS = 20_000;
const MOST_EVENTS = 300;
const MOST_PROGRESS = 2000;

export interface Sample {
  id: number;
  position: Point;
  source: string;
  flagged: boolean;
}

export interface TrackPoint {
  id: number;
  position: Point;
  robot: string;
  time: number;
}

export interface Live {
  mission: Mission;
  ground: Ground;
  robots: Robot[];
  routes: Record<string, Route | undefined>;
  samples: Sample[];
  tracks: TrackPoint[];
  events: LogEntry[];
  progress: Progress[];
  maps: MapInfo[];
  answers: Answer[];
  alerts: Alert[];
  findings: Findings | null;
  proposal: Proposal | null;
  deepWater: Polygonal | null;
  layers: Map<string, Layers>;
  truth: Map<string, Raster | undefined>;
}

export function samplesOf(columns: Update["samples"]): Sample[] {
  return (columns?.number ?? []).map((id, at) => ({
    id,
    position: [columns!.x[at], columns!.y[at]],
    source: columns!.source[at],
    flagged: columns!.flagged[at],
  }));
}

export function tracksOf(columns: Update["tracks"]): TrackPoint[] {
  return (columns?.id ?? []).map((id, at) => ({
    id,
    position: [columns!.x[at], columns!.y[at]],
    robot: columns!.robot[at],
    time: columns!.time[at],
  }));
}

/** The first changes may repeat part of the snapshot, so only what is newer is added. */
function append<T extends { id: number }>(known: T[], more: T[] | null | undefined, most = Infinity): T[] {
  const last = known.at(-1)?.id ?? -1;
  const fresh = (more ?? []).filter((item) => item.id > last).sort((a, b) => a.id - b.id);
  return fresh.length ? [...known, ...fresh].slice(-most) : known;
}

function thinned(progress: Progress[]): Progress[] {
  if (progress.length <= MOST_PROGRESS) return progress;
  const seen = new Map<string, number>();
  return progress.filter(({ variable }, at) => {
    seen.set(variable, (seen.get(variable) ?? 0) + 1);
    return seen.get(variable)! % 2 === 1 || at === progress.length - 1;
  });
}

export function applyUpdate(before: Live | null, update: Update): Live | null {
  const known = update.type === "snapshot" ? null : before;
  const mission = update.mission ?? known?.mission;
  const ground = update.ground ?? known?.ground;
  if (!mission || !ground) return before;

  const robots = new Map(
    [...(known?.robots ?? []), ...(update.robots ?? [])].map((robot) => [robot.id, robot]),
  );
  const routes = Object.fromEntries((update.routes ?? []).map((route) => [route.robot, route]));
  // Parts that came again unchanged stay the same objects, so that nothing which selects them is drawn again.
  return {
    mission: replaceEqualDeep(before?.mission, mission),
    ground: replaceEqualDeep(before?.ground, ground),
    robots: replaceEqualDeep(before?.robots, [...robots.values()]),
    routes: known && !update.routes ? known.routes : { ...known?.routes, ...routes },
    samples: append(known?.samples ?? [], samplesOf(update.samples), MOST_POINTS),
    tracks: append(known?.tracks ?? [], tracksOf(update.tracks), MOST_POINTS),
    events: append(known?.events ?? [], update.events, MOST_EVENTS),
    progress: thinned(append(known?.progress ?? [], update.progress)),
    maps: update.maps ?? known?.maps ?? [],
    answers: update.answers ?? known?.answers ?? [],
    alerts: update.alerts ?? known?.alerts ?? [],
    findings: update.findings === undefined ? (known?.findings ?? null) : update.findings,
    proposal: update.proposal === undefined ? (known?.proposal ?? null) : update.proposal,
    deepWater: update.deep_water === undefined ? (known?.deepWater ?? null) : update.deep_water,
    layers: known?.layers ?? new Map(),
    truth: known?.truth ?? new Map(),
  };
}

export function applyFrame(live: Live, { kind, variable, layers }: Frame): Live {
  return kind === "truth"
    ? { ...live, truth: new Map(live.truth).set(variable, layers.truth) }
    : { ...live, layers: new Map(live.layers).set(variable, layers) };
}
