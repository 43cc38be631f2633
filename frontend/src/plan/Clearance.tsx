import { useState } from "react";
import { useLive } from "../live/store";
import { useChange } from "../mission/api";
import { Form, Notices } from "../ui/containers";
import { NumberField } from "../ui/controls";
import { distance } from "../ui/format";

/** It can be changed at any time, and every route follows at once. */
export function Clearance() {
  const ground = useLive((live) => live.ground);
  const change = useChange();
  const stated = ground.clearance_is_automatic ? null : ground.clearance;
  const [typed, setTyped] = useState<number | null>();
  const clearance = typed === undefined ? stated : typed;
  return (
    <>
      <Form
        submit="Set the clearance"
        secondary
        disabled={clearance === stated}
        onSubmit={() => change({ clearance }).then(() => setTyped(undefined))}
      >
        <NumberField
          label="Clearance from land (m)"
          hint={`Routes keep ${distance(ground.clearance!)} from land and zones. Left empty, it follows from how the robots steer.`}
          placeholder="Automatic"
          min={0}
          value={clearance}
          onChange={setTyped}
        />
      </Form>
      <Notices texts={ground.clearance_warnings} />
    </>
  );
}
