import type { StrategyChoice } from "../api/types";

export interface Goal {
  label: string;
  hint: string;
  strategy: StrategyChoice;
  needsLimit?: boolean;
  givesTotal?: boolean;
}

/** What a scientist wants, and the strategy that serves it. */
export const GOALS: Goal[] = [
  {
    label: "Map everything",
    hint: "The least error over the whole area.",
    strategy: { name: "adaptive", settings: { goal: "map" } },
  },
  {
    label: "Find hotspots",
    hint: "More detail where readings are high.",
    strategy: { name: "adaptive", settings: { goal: "hotspots" } },
  },
  {
    label: "Trace a limit",
    hint: "More detail along the line where readings cross it.",
    strategy: { name: "adaptive", settings: { goal: "threshold" } },
    needsLimit: true,
  },
  {
    label: "Keep watch",
    hint: "A fresh map of a field that changes, battery after battery.",
    strategy: { name: "adaptive", settings: { goal: "monitor" } },
  },
  {
    label: "Estimate the average",
    hint: "Unbiased, with an interval.",
    strategy: { name: "stratified", settings: {} },
    givesTotal: true,
  },
  {
    label: "Prospect for rare deposits",
    hint: "Outlines them, and estimates the total. Use coarse cells.",
    strategy: { name: "cluster", settings: {} },
    givesTotal: true,
    needsLimit: true,
  },
];

export const goalOf = ({ name, settings }: StrategyChoice) =>
  GOALS.find(
    ({ strategy }) =>
      strategy.name === name && (strategy.settings.goal ?? "map") === (settings.goal ?? "map"),
  );
