import { type ReactNode, useState } from "react";
import { useLiveReader } from "../live/store";
import { Guard } from "../ui/Guard";
import { QuestionSheet } from "../ui/QuestionSheet";
import { PastProvider } from "./replay";
import { createWorkspace, useWorkspace, WorkspaceContext } from "./workspace";

export function WorkspaceProvider({ children }: { children: ReactNode }) {
  const read = useLiveReader();
  const [workspace] = useState(() => createWorkspace(read().mission.steering));
  return (
    <WorkspaceContext value={workspace}>
      <PastProvider>{children}</PastProvider>
      <Guard name="The question">
        <OpenQuestion />
      </Guard>
    </WorkspaceContext>
  );
}

function OpenQuestion() {
  const asked = useWorkspace((workspace) => workspace.asked);
  const close = useWorkspace((workspace) => workspace.closeQuestion);
  return asked && <QuestionSheet question={asked.question} onYes={asked.run} onClose={close} />;
}
