import type { Update } from "../api/types";
import { isMissing } from "./api";
import { decodeFrame } from "./frames";
import { applyFrame, applyUpdate, type Live } from "./state";

const DRAW_EVERY = 120;
// The server speaks at least once a second. A link that has died may never say so.
const SILENCE = 8000;

export interface Connection {
  live: Live | null;
  status: "connecting" | "open" | "lost" | "missing";
  /** The server's time in milliseconds. It runs on while the link is down, so that ages keep growing. */
  now: number;
}

/** One socket for a mission. It reconnects by itself, and publishes changes in batches. Returns how to stop it. */
export function watchMission(missionId: string, publish: (connection: Connection) => void): () => void {
  let live: Live | null = null;
  let status: Connection["status"] = "connecting";
  let socket: WebSocket | undefined;
  let [skew, heardAt, drawnAt, failures, isDirty] = [0, 0, 0, 0, false];
  let retry: ReturnType<typeof setTimeout> | undefined;

  function connect() {
    socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/v1/missions/${missionId}/live`);
    socket.binaryType = "arraybuffer";
    heardAt = Date.now();
    socket.onclose = reconnect;
    socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) => {
      if (typeof data === "string") {
        const update: Update = JSON.parse(data);
        skew = Date.parse(update.now) - Date.now();
        live = applyUpdate(live, update);
      } else if (live) {
        live = applyFrame(live, decodeFrame(data));
      }
      [status, heardAt, failures, isDirty] = ["open", Date.now(), 0, true];
    };
  }

  function hangUp() {
    if (socket) [socket.onclose, socket.onmessage] = [null, null];
    socket?.close();
    socket = undefined;
    clearTimeout(retry);
  }

  function reconnect() {
    hangUp();
    [status, isDirty] = ["lost", true];
    retry = setTimeout(connect, Math.min(500 * 2 ** failures++, 4000));
    void isMissing(missionId).then((isGone) => {
      if (isGone) {
        hangUp();
        [status, isDirty] = ["missing", true];
      }
    });
  }

  connect();
  const pump = setInterval(() => {
    // A large snapshot on a poor link takes a while, so each failure earns the next try more patience.
    if (socket && Date.now() - heardAt > SILENCE * (1 + failures)) reconnect();
    if (isDirty || Date.now() - drawnAt > 1000) {
      [isDirty, drawnAt] = [false, Date.now()];
      publish({ live, status, now: Date.now() + skew });
    }
  }, DRAW_EVERY);
  return () => {
    clearInterval(pump);
    hangUp();
  };
}
