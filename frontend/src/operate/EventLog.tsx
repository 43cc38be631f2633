import { useState } from "react";
import { api, inMission, unwrap } from "../api/client";
import { useWorkspace } from "../mission/context";
import { Form } from "../ui/containers";
import { TextField } from "../ui/controls";
import { clock } from "../ui/format";
import { useCan } from "../ui/session";

export function EventLog() {
  const { id, events, past } = useWorkspace();
  const [text, setText] = useState("");
  const canWrite = useCan("scientist");
  const note = () =>
    unwrap(api.POST("/api/v1/missions/{mission_id}/events", { ...inMission(id), body: { text } })).then(() =>
      setText(""),
    );
  return (
    <>
      {canWrite && (
        <Form submit="Add note" onSubmit={note} secondary>
          <TextField
            label="Note"
            value={text}
            onChange={setText}
            placeholder="Wind picking up from the west"
            required
          />
        </Form>
      )}
      <ol className="log">
        {(past?.moment.events ?? events).toReversed().map((event) => (
          <li key={event.id} className={event.kind}>
            <small>
              {clock(event.time)} · {event.actor}
            </small>
            {event.text}
          </li>
        ))}
      </ol>
    </>
  );
}
