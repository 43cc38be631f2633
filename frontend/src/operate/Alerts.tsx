import { useLive, useMission } from "../live/store";
import { Notice } from "../ui/containers";
import { Action } from "../ui/controls";
import { clock } from "../ui/format";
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
          {/* The line keeps its room, so that acknowledging one alert does not move the next one's button. */}
          <small className="line">
            <span>
              {alert.acknowledged_by
                ? `Acknowledged by ${alert.acknowledged_by}`
                : `Since ${clock(alert.raised_at)}`}
            </span>
          </small>
        </span>
        <Action
          disabled={!canCommand || Boolean(alert.acknowledged_by)}
          run={() => acknowledgeAlert(id, alert.id)}
        >
          Acknowledge
        </Action>
      </div>
    </Notice>
  ));
}
