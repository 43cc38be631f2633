import { useState } from "react";
import { transfer } from "../api/client";
import { useWorkspace } from "../mission/context";
import { Section } from "../ui/containers";
import { Action, Select } from "../ui/controls";
import { toast } from "../ui/toasts";

const FORMATS = [
  ["plan", "QGroundControl"],
  ["waypoints", "Waypoint text"],
  ["gpx", "GPX"],
  ["kml", "KML"],
] as const;

export function RouteDownloads() {
  const { robots, ground } = useWorkspace();
  const [chosen, setChosen] = useState("");
  const robot = robots.find(({ id }) => id === chosen) ?? robots.at(0);
  if (!robot || !ground.earth) return null;

  const download = async (kind: string) => {
    const response = await transfer(`/robots/${robot.id}/route.${kind}`);
    const link = Object.assign(document.createElement("a"), {
      href: URL.createObjectURL(await response.blob()),
      download: `${robot.name}.${kind}`,
    });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    const warning = response.headers.get("X-Isopleth-Warning");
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
          <Action key={kind} run={() => download(kind)}>
            {label}
          </Action>
        ))}
      </div>
    </Section>
  );
}
