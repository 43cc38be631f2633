import { useEffect } from "react";
import { useConnection, useLive, useMission } from "../live/store";
import { useAlarm } from "../operate/useAlarm";
import { sentence } from "../ui/format";
import { useSetTool, type ViewName } from "./workspace";

/** The mission's name, state and views. It also calls for attention, in the window's title and by sound. */
export function MissionHeading({ views, view }: { views: ViewName[]; view: ViewName }) {
  const { id, name, state } = useMission("id", "name", "state");
  const unseen = useLive(({ alerts }) => alerts.filter((alert) => !alert.acknowledged_by).length);
  const isConnected = useConnection(({ status }) => status === "open");
  const setTool = useSetTool();
  useAlarm(unseen > 0 || (!isConnected && state === "running"));
  useEffect(() => {
    document.title = `${unseen ? `(${unseen}) ` : ""}${name} · Isopleth`;
    return () => void (document.title = "Isopleth");
  }, [name, unseen]);

  return (
    <>
      <h1 title={name}>{name}</h1>
      <span className={`badge ${state}`}>{state}</span>
      <nav className="tabs" aria-label="Views">
        {views.map((each) => (
          <a
            key={each}
            href={`#/missions/${id}/${each}`}
            aria-current={each === view ? "page" : undefined}
            onClick={() => setTool(null)}
          >
            {sentence(each)}
            {each === "operate" && unseen > 0 && <span className="count">{unseen}</span>}
          </a>
        ))}
      </nav>
    </>
  );
}
