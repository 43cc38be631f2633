import { useConnection, useLive } from "../live/store";
import { Alerts } from "../operate/Alerts";
import { PlanProposal } from "../operate/PlanProposal";
import { Guard } from "../ui/Guard";

/** What needs a person, in every view. It floats over the map, where it cannot scroll away or push a button aside. */
export function Attention() {
  const isConnected = useConnection(({ status }) => status === "open");
  const hasAny = useLive(({ alerts, proposal }) => alerts.length > 0 || proposal !== null) || !isConnected;
  return (
    // oxlint-disable-next-line jsx-a11y/no-noninteractive-tabindex -- a long list scrolls by keyboard
    <section className="attention" aria-label="Alerts" tabIndex={0} hidden={!hasAny}>
      {!isConnected && (
        <div className="banner" role="alert">
          No connection to the server. What you see is out of date. Reconnecting…
        </div>
      )}
      <Alerts />
      <Guard name="The new plan">
        <PlanProposal />
      </Guard>
    </section>
  );
}
