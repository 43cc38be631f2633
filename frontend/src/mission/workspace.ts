/** What a person has chosen on a mission's page, which its panels share with its map. */

import { createContext, use } from "react";
import { useStore } from "zustand";
import { createStore } from "zustand/vanilla";
import type { Flagged, Point, Variable, Zone } from "../api/types";
import { useLive } from "../live/store";
import { type Plane, planeOf } from "../map/plane";
import type { Tool } from "../map/tools";
import type { Question } from "../ui/QuestionSheet";
import { useCan } from "../ui/session";

export type ViewName = "plan" | "operate" | "results";

interface Workspace {
  tool: Tool | null;
  setTool: (tool: Tool | null) => void;
  /** The ids of the robots whose cards are open. Opening one closes no other, which would shift its buttons. */
  opened: string[];
  setOpen: (robotId: string, isOpen: boolean) => void;
  /** The name of the variable on the map. */
  shown: string | null;
  show: (variable: string) => void;
  /** The layer on each view's map, or "" for none. */
  layers: Record<ViewName, string>;
  setLayer: (view: ViewName, layer: string) => void;
  /** In metres, for a layered variable; null for the depth that its figures are for. */
  depth: number | null;
  setDepth: (depth: number | null) => void;
  /** Where a profile, or between which ends a section, is being shown. */
  cut: Point[] | null;
  setCut: (cut: Point[] | null) => void;
  /** A line that has been drawn for a form, and not yet applied. */
  sketch: Point[] | null;
  setSketch: (line: Point[] | null) => void;
  /** The number of the sample that was clicked on the map. */
  picked: number | null;
  pick: (number: number | null) => void;
  /** What has been flagged on this page, to be undone from the last. */
  flaggings: Flagged[];
  setFlaggings: (change: (before: Flagged[]) => Flagged[]) => void;
  /** In milliseconds, or null while the page follows the present. */
  replayTime: number | null;
  setReplayTime: (time: number | null) => void;
  asked: { question: Question; run: () => unknown } | null;
  /** Runs at once if there is no question, and otherwise on a yes. */
  askFirst: (question: Question | null, run: () => unknown) => unknown;
  closeQuestion: () => void;
  /** As they were when they were removed on this page. */
  removedZones: Zone[];
  rememberZone: (zone: Zone) => void;
}

export const createWorkspace = (shown: string | null) =>
  createStore<Workspace>((set) => ({
    tool: null,
    setTool: (tool) => set({ tool }),
    opened: [],
    setOpen: (robotId, isOpen) =>
      set(({ opened }) => ({
        opened: [...opened.filter((id) => id !== robotId), ...(isOpen ? [robotId] : [])],
      })),
    shown,
    show: (variable) => set({ shown: variable, depth: null }),
    layers: { plan: "mean", operate: "kv", results: "mean" },
    setLayer: (view, layer) => set(({ layers }) => ({ layers: { ...layers, [view]: layer } })),
    depth: null,
    setDepth: (depth) => set({ depth }),
    cut: null,
    setCut: (cut) => set({ cut }),
    sketch: null,
    setSketch: (sketch) => set({ sketch }),
    picked: null,
    pick: (picked) => set({ picked }),
    flaggings: [],
    setFlaggings: (change) => set(({ flaggings }) => ({ flaggings: change(flaggings) })),
    replayTime: null,
    setReplayTime: (replayTime) => set({ replayTime }),
    asked: null,
    askFirst: (question, run) => (question ? set({ asked: { question, run } }) : run()),
    closeQuestion: () => set({ asked: null }),
    removedZones: [],
    rememberZone: (zone) =>
      set(({ removedZones }) => ({
        removedZones: [...removedZones.filter(({ id }) => id !== zone.id), zone],
      })),
  }));

export const WorkspaceContext = createContext<ReturnType<typeof createWorkspace> | null>(null);

export const useWorkspace = <T>(select: (workspace: Workspace) => T): T =>
  useStore(use(WorkspaceContext)!, select);

/** For the functions, which never change. It subscribes to nothing. */
export const useWorkspaceActions = () => use(WorkspaceContext)!.getInitialState();

export const useSetTool = () => useWorkspace(({ setTool }) => setTool);

/** The one that the map shows. */
export function useVariable(): Variable {
  const shown = useWorkspace((workspace) => workspace.shown);
  return useLive(
    ({ mission: { variables } }) => variables.find(({ name }) => name === shown) ?? variables[0],
  );
}

/** The one that the robots steer by. */
export const useSteering = (): Variable =>
  useLive(({ mission }) => mission.variables.find(({ name }) => name === mission.steering)!);

export const usePlane = (): Plane => planeOf(useLive(({ ground }) => ground.proj));

export const useIsSimulation = () =>
  useLive(({ robots }) => robots.length > 0 && robots.every((robot) => robot.simulator));

/** A scientist may run simulations. Real robots take an operator. */
export const useCanRun = () => useCan(useIsSimulation() ? "scientist" : "operator");
