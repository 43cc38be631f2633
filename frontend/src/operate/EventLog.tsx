import { useState } from "react";
import { useLive, useMission } from "../live/store";
import { usePast } from "../mission/replay";
import { Form } from "../ui/containers";
import { TextField } from "../ui/controls";
import { clock } from "../ui/format";
import { useCan } from "../ui/session";
import { addNote } from "./api";

export function EventLog() {
  const { id } = useMission("id");
  const events = useLive((live) => live.events);
  const past = usePast();
  const [text, setText] = useState("");
  const canWrite = useCan("scientist");
  const note = () => addNote(id, text).then(() => setText(""));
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
