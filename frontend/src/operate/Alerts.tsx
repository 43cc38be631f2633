import { useLive, useMission } from "../live/store";
import { Notice } from "../ui/containers";
import { Action } from "../ui/controls";
import { useCan } from "../ui/session";
import { acknowledgeAlert } from "./api";

export function Alerts() {
  const { id } = useMission("id");
  const alerts = useLive((live) => live.alerts);
  const canCommand = useCan("operator");
  return alerts.map((alert) => (
    <Notice key={alert.id} kind={alert.acknowledged_by ? "warning" : "error"}>
      <div className="row nowrap">
        <span className="grow">
          {alert.text} {alert.count > 1 && `(${alert.count} times)`}
          {alert.acknowledged_by && <small className="block">Acknowledged by {alert.acknowledged_by}</small>}
        </span>
        {!alert.acknowledged_by && (
          <Action disabled={!canCommand} run={() => acknowledgeAlert(id, alert.id)}>
            Acknowledge
          </Action>
        )}
      </div>
    </Notice>
  ));
}
