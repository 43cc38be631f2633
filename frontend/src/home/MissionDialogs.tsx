/** What is asked before a mission is copied or deleted. */

import { useState } from "react";
import type { MissionSummary } from "../api/types";
import { Dialog, Form } from "../ui/containers";
import { Check } from "../ui/controls";
import { count } from "../ui/format";
import { deleteMission, duplicateMission } from "./api";

interface Props {
  mission: MissionSummary;
  onClose: () => void;
}

export function DuplicateDialog({
  mission,
  onClose,
  onMade,
}: Props & { onMade: (copy: { id: string }) => void }) {
  const [imports, setImports] = useState(false);
  return (
    <Dialog title={`Duplicate ${mission.name}`} onClose={onClose}>
      <Form submit="Duplicate" onSubmit={() => duplicateMission(mission.id, imports).then(onMade)}>
        <p>The copy is a draft with the same ground, settings and robots.</p>
        <Check
          label="Bring the imported samples along"
          hint="What the robots measured stays behind."
          checked={imports}
          onChange={setImports}
        />
      </Form>
    </Dialog>
  );
}

export function DeleteDialog({ mission: { id, name, sample_count }, onClose }: Props) {
  const [isSure, setSure] = useState(false);
  return (
    <Dialog title={`Delete ${name}?`} onClose={onClose}>
      <Form submit="Delete for good" disabled={!isSure} onSubmit={() => deleteMission(id).then(onClose)}>
        <p>
          This removes the mission with its {count(sample_count, "sample")}, its maps and its log. Its archive
          holds all of that, and can be imported again.
        </p>
        <a className="button" href={`/api/v1/missions/${id}/archive.zip`} download>
          Download its archive
        </a>
        <Check label="I have the archive, or do not need it" checked={isSure} onChange={setSure} />
      </Form>
    </Dialog>
  );
}
