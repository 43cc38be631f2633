import { type ReactNode, useState } from "react";
import { useLiveReader } from "../live/store";
import { PastProvider } from "./replay";
import { createWorkspace, WorkspaceContext } from "./workspace";

export function WorkspaceProvider({ children }: { children: ReactNode }) {
  const read = useLiveReader();
  const [workspace] = useState(() => createWorkspace(read().mission.steering));
  return (
    <WorkspaceContext value={workspace}>
      <PastProvider>{children}</PastProvider>
    </WorkspaceContext>
  );
}
