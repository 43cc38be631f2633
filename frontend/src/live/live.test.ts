import { expect, test } from "vitest";
import type { Update } from "../api/types";
import { decodeFrame } from "./frames";
import { applyUpdate } from "./state";

function update(type: Update["type"], numbers: number[], more: object = {}): Update {
  const samples = { number: numbers, x: numbers, y: numbers, source: [], flagged: [] };
  const whole = type === "snapshot" ? { mission: {}, ground: {} } : {};
  return { type, samples, ...whole, ...more } as unknown as Update;
}

const replay = (...updates: Update[]) => updates.reduce(applyUpdate, null);

test("changes that overlap the snapshot double nothing", () => {
  const live = replay(update("snapshot", [1, 2]), update("change", [2, 3]));
  expect(live!.samples.map(({ id }) => id)).toEqual([1, 2, 3]);
});

test("a snapshot replaces what was known, and a change before any is ignored", () => {
  expect(replay(update("change", [1]))).toBeNull();
  expect(replay(update("snapshot", [1, 2]), update("snapshot", [2]))!.samples).toHaveLength(1);
});

test("a field that is left out stays, and one that is null goes", () => {
  const start = update("snapshot", [], { proposal: { id: "p" } });
  expect(replay(start, update("change", []))!.proposal).toEqual({ id: "p" });
  expect(replay(start, update("change", [], { proposal: null }))!.proposal).toBeNull();
});

test("a frame's steps become values, and its gaps NaN", () => {
  const layers = [{ name: "kv", low: 2, high: 4 }];
  const header = JSON.stringify({ kind: "map", variable: "v", rows: 1, columns: 4, layers }).padEnd(200);
  const bytes = new Uint8Array(212);
  bytes.set([200, 0, 0, 0, ...new TextEncoder().encode(header)]);
  new Uint16Array(bytes.buffer, 204).set([0, 32767, 65534, 65535]);
  expect([...decodeFrame(bytes.buffer).layers.kv!.values]).toEqual([2, 3, 4, NaN]);
});
