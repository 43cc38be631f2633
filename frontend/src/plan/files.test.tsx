import { screen, waitFor } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { expect, test, vi } from "vitest";
import { press, showInMission } from "../testing/render";
import { server } from "../testing/server";
import { ImportDialog } from "./ImportDialog";
import { OutlinePicker } from "./OutlinePicker";

/** Gives a function for the query of the latest upload. */
function watchUploads() {
  const { calls } = vi.spyOn(globalThis, "fetch").mock;
  return () => Object.fromEntries(new URL(String(calls.at(-1)![0]), location.origin).searchParams);
}

test("non-detects can be read another way, and notes on other columns are folded", async () => {
  vi.spyOn(console, "error").mockImplementation(() => {}); // jsdom cannot draw the dialog's map.
  const latest = watchUploads();
  server.answer("POST /missions/bay/imports/preview", {
    rows: 3,
    inside: 3,
    columns: ["lead", "Site"],
    time_columns: [],
    numeric: {},
    non_detects: { lead: { count: 1, limits: [0.5] } },
    points: [],
    warnings: ["Column 'lead' has 1 non-detect.", "Column 'Site' holds text, and is not a variable."],
  });
  showInMission(<ImportDialog file={new File([""], "lab.csv")} onClose={() => {}} />);
  expect(await screen.findByText(/1 non-detect/)).toBeVisible();
  expect(screen.queryByText(/holds text/)).toBeNull();
  await userEvent.selectOptions(screen.getByLabelText("Read non-detects as"), "Zero");
  await waitFor(() => expect(JSON.parse(latest().options)).toEqual({ non_detects: "zero" }));
});

test("an outline's answers add up", async () => {
  const latest = watchUploads();
  const ask = (option: string, choices: object) =>
    server.answer("POST /outlines", { detail: "?", option, choices }, 422);
  ask("crs", { "EPSG:32618": "UTM" });
  showInMission(<OutlinePicker mission="bay" onChoose={() => {}} />);
  await userEvent.upload(screen.getByLabelText("Choose or drop an outline"), new File([""], "corners.txt"));
  await screen.findByText("UTM");
  ask("axes", { swapped: "Swap them" });
  await press("UTM");
  await userEvent.click(await screen.findByText("Swap them"));
  expect(latest()).toEqual({ crs: "EPSG:32618", axes: "swapped", mission: "bay" });
});
