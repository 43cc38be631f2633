import { useState } from "react";
import { api, inMission, unwrap, upload } from "../api/client";
import { useWorkspace } from "../mission/context";
import { Form } from "../ui/containers";
import { Action, FilePicker, TextField } from "../ui/controls";

export function BasemapForm() {
  const { id, mission, ground, change } = useWorkspace();
  const saved = mission.tiles ?? { url: "", attribution: "" };
  const [tiles, setTiles] = useState(saved);
  return (
    <>
      <FilePicker
        label="Upload a basemap"
        hint="GeoTIFF or MBTiles. It then works without internet."
        onFile={(file) => upload("PUT", `/missions/${id}/basemap`, file, { name: file.name.slice(0, 120) })}
      />
      {mission.basemap && (
        <Action run={() => unwrap(api.DELETE("/api/v1/missions/{mission_id}/basemap", inMission(id)))}>
          Remove {mission.basemap.source}
        </Action>
      )}
      {ground.earth && (
        <Form
          submit="Apply"
          onSubmit={() => change({ tiles: tiles.url ? tiles : null })}
          idle={tiles.url === saved.url && tiles.attribution === saved.attribution}
        >
          <TextField
            label="Tile address"
            hint="Your browser fetches these, so they need internet."
            placeholder="https://tiles.example.org/{z}/{x}/{y}.png"
            value={tiles.url}
            onChange={(url) => setTiles({ ...tiles, url })}
          />
          <TextField
            label="Attribution"
            value={tiles.attribution}
            onChange={(attribution) => setTiles({ ...tiles, attribution })}
            required={Boolean(tiles.url)}
          />
        </Form>
      )}
    </>
  );
}
