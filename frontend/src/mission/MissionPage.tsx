import { useEffect } from "react";
import { LiveContext, useConnection, useLiveStore } from "../live/store";
import { TopBar } from "../ui/TopBar";
import { isViewName, Workbench } from "./Workbench";
import { WorkspaceProvider } from "./WorkspaceProvider";

const FIRST_VIEWS = { draft: "plan", running: "operate", paused: "operate", finished: "results" } as const;

interface Props {
  id: string;
  view?: string;
}

export function MissionPage({ id, view }: Props) {
  return (
    <LiveContext value={useLiveStore(id)}>
      <Arrival id={id} view={view} />
    </LiveContext>
  );
}

/** Waits for the snapshot, and picks the view where the address names none. */
function Arrival({ id, view }: Props) {
  const state = useConnection(({ live }) => live?.mission.state);
  useEffect(() => {
    if (state && !isViewName(view)) location.replace(`#/missions/${id}/${FIRST_VIEWS[state]}`);
  }, [id, state, view]);

  if (!state || !isViewName(view)) return <Waiting />;
  return (
    <WorkspaceProvider>
      <Workbench view={view} />
    </WorkspaceProvider>
  );
}

function Waiting() {
  const status = useConnection((connection) => connection.status);
  return (
    <>
      <TopBar />
      <main className="page">
        <h1 className="hidden">Mission</h1>
        <p className="empty" role="status">
          {status === "missing"
            ? "There is no such mission on this server."
            : status === "lost"
              ? "The server is not answering. Trying again…"
              : "Opening the mission…"}
        </p>
      </main>
    </>
  );
}
