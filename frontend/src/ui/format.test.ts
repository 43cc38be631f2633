import { expect, test } from "vitest";
import { area, duration, figure } from "./format";

test("figures keep three digits at any size, and whole numbers whole", () => {
  expect([0, 0.012345, 12345.6, 1.2e-7].map((value) => figure(value))).toEqual([
    "0",
    "0.0123",
    "12,346",
    "1.20e-7",
  ]);
});

test("units suit the size", () => {
  expect([500, 25_000, 3e6].map(area)).toEqual(["500 m²", "2.5 ha", "3 km²"]);
  expect([-1, 61, 600, 7199].map(duration)).toEqual(["0 s", "61 s", "10 min", "2 h 0 min"]);
});
