import { useState } from "react";
import { useLive, useMission } from "../live/store";
import { useChange } from "../mission/api";
import { Form } from "../ui/containers";
import { Action, FilePicker, TextField } from "../ui/controls";
import { removeBasemap, uploadBasemap } from "./api";

export function BasemapForm() {
  const { id, ...mission } = useMission("id", "tiles", "basemap");
  const isOnEarth = useLive(({ ground }) => ground.earth !== null);
  const change = useChange();
  const saved = mission.tiles ?? { url: "", attribution: "" };
  const [tiles, setTiles] = useState(saved);
  return (
    <>
      <FilePicker
        label="Upload a basemap"
        hint="GeoTIFF or MBTiles. It then works without internet."
        onFile={(file) => uploadBasemap(id, file)}
      />
      {mission.basemap && <Action run={() => removeBasemap(id)}>Remove {mission.basemap.source}</Action>}
      {isOnEarth && (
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
