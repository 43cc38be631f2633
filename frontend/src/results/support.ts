import type { MapInfo } from "../api/types";

export const whyUnknown = ({ supported }: MapInfo["summary"]) =>
  `The samples speak for ${Math.floor(100 * (supported ?? 0))}% of the area, and figures for the whole take 90%.`;
