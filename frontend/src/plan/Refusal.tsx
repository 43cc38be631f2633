import { useState } from "react";
import { ApiError } from "../api/client";
import { Notice } from "../ui/containers";
import { TextField } from "../ui/controls";

/** Why a file was refused. Where the server offers ways to read it, the user chooses one here. */
export function Refusal({
  error,
  onChoose,
}: {
  error: Error;
  onChoose: (option: string, value: string) => void;
}) {
  const [crs, setCrs] = useState("");
  const { option, choices } = error instanceof ApiError ? error.problem : ({} as ApiError["problem"]);
  if (!option) return <Notice kind="error">{error.message}</Notice>;
  return (
    <Notice>
      <div className="stack">
        {error.message}
        <div className="row">
          {Object.entries(choices ?? {}).map(([value, meaning]) => (
            <button type="button" key={value} onClick={() => onChoose(option, value)}>
              {meaning}
            </button>
          ))}
        </div>
        {option === "crs" && (
          <div className="row bottom">
            <TextField
              label="The file's coordinate system"
              placeholder="EPSG:32633"
              value={crs}
              onChange={setCrs}
            />
            <button type="button" disabled={!crs} onClick={() => onChoose("crs", crs)}>
              Use it
            </button>
          </div>
        )}
      </div>
    </Notice>
  );
}
