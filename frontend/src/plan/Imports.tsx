import { useState } from "react";
import { api, inMission, unwrap } from "../api/client";
import { useWorkspace } from "../mission/context";
import { Action, FilePicker } from "../ui/controls";
import { count } from "../ui/format";
import { useLoaded } from "../ui/hooks";
import { ImportDialog } from "./ImportDialog";

export function Imports() {
  const { id } = useWorkspace();
  const [file, setFile] = useState<File | null>(null);
  const { data: imports = [], reload } = useLoaded(
    () => unwrap(api.GET("/api/v1/missions/{mission_id}/imports", inMission(id))),
    file,
  );
  const undo = (import_id: string) =>
    unwrap(
      api.DELETE("/api/v1/missions/{mission_id}/imports/{import_id}", {
        params: { path: { mission_id: id, import_id } },
      }),
    ).then(reload);
  return (
    <>
      {imports.map((record) => (
        <div key={record.id} className="row nowrap">
          <span className="grow">
            {record.name}
            <small className="block">{count(record.count, "sample")}</small>
          </span>
          <Action
            className="quiet"
            aria-label={`Undo the import of ${record.name}`}
            run={() => undo(record.id)}
          >
            Undo
          </Action>
        </div>
      ))}
      <FilePicker
        label="Import samples"
        hint="Pilot data or a finished survey: CSV, TSV, xlsx, NMEA or GPX"
        onFile={setFile}
      />
      {file && <ImportDialog file={file} onClose={() => setFile(null)} />}
    </>
  );
}
