import { useEffect, useEffectEvent, useState } from "react";
import { useLive } from "../live/store";
import { clock } from "../ui/format";
import { useWorkspace } from "./workspace";

const STEPS = 200;
const STEP_MS = 150;

export function ReplayBar() {
  const time = useWorkspace(({ replayTime }) => replayTime);
  const onTime = useWorkspace(({ setReplayTime }) => setReplayTime);
  const [isPlaying, setPlaying] = useState(false);
  const { start, end, isOver } = useLive(({ mission }, now) => ({
    start: mission.started_at ? Date.parse(mission.started_at) : NaN,
    end: mission.finished_at ? Date.parse(mission.finished_at) : now,
    isOver: mission.finished_at !== null,
  }));
  const step = time === null ? STEPS : Math.round((STEPS * (time - start)) / (end - start));

  function goTo(next: number) {
    onTime(next >= STEPS ? null : start + ((end - start) * next) / STEPS);
    if (next >= STEPS) setPlaying(false);
  }
  const advance = useEffectEvent(() => goTo(time === null ? 0 : step + 1));
  useEffect(() => {
    const timer = isPlaying ? setInterval(() => advance(), STEP_MS) : undefined;
    return () => clearInterval(timer);
  }, [isPlaying]);

  return (
    <fieldset className={`replay ${time === null ? "" : "active"}`} disabled={Number.isNaN(start)}>
      <button onClick={() => setPlaying(!isPlaying)}>{isPlaying ? "Stop" : "Replay"}</button>
      <input
        type="range"
        aria-label="Time"
        aria-valuetext={clock(time ?? end)}
        max={STEPS}
        value={step}
        onChange={(event) => goTo(Number(event.target.value))}
      />
      <span className="time">{time === null ? (isOver ? "End" : "Live") : `Replay: ${clock(time)}`}</span>
      <button disabled={time === null} aria-label="Back to now" onClick={() => goTo(STEPS)}>
        Now
      </button>
    </fieldset>
  );
}
