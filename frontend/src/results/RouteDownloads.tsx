import { useState } from "react";
import { useLive, useRobots } from "../live/store";
import { Section } from "../ui/containers";
import { Action, Select } from "../ui/controls";
import { toast } from "../ui/toasts";
import { download } from "./api";

const FORMATS = [
  ["plan", "QGroundControl"],
  ["waypoints", "Waypoint text"],
  ["gpx", "GPX"],
  ["kml", "KML"],
] as const;

export function RouteDownloads() {
  const robots = useRobots("id", "name");
  const isOnEarth = useLive(({ ground }) => ground.earth !== null);
  const [chosen, setChosen] = useState("");
  const robot = robots.find(({ id }) => id === chosen) ?? robots.at(0);
  if (!robot || !isOnEarth) return null;

  const save = async (kind: string) => {
    const { warning } = await download(`/robots/${robot.id}/route.${kind}`);
    if (warning) toast(warning, "note");
  };
  return (
    <Section title="Download a route">
      <Select
        label="Route of"
        value={robot.id}
        options={robots.map(({ id, name }) => [id, name])}
        onChange={setChosen}
      />
      <div className="pair tight">
        {FORMATS.map(([kind, label]) => (
          <Action key={kind} run={() => save(kind)}>
            {label}
          </Action>
        ))}
      </div>
    </Section>
  );
}
