import { useState } from "react";
import { useMission } from "../live/store";
import { Action, FilePicker } from "../ui/controls";
import { count } from "../ui/format";
import { undoImport, useImports } from "./api";
import { ImportDialog } from "./ImportDialog";

export function Imports() {
  const { id } = useMission("id");
  const [file, setFile] = useState<File | null>(null);
  const { data: imports = [] } = useImports(id);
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
            run={() => undoImport(id, record.id)}
          >
            Undo
          </Action>
        </div>
      ))}
      <FilePicker
        label="Import samples"
        hint="Pilot data or a finished survey: a table, an instrument's or autopilot's log, or a layer of points"
        onFile={setFile}
      />
      {file && <ImportDialog file={file} onClose={() => setFile(null)} />}
    </>
  );
}
