import { screen, waitFor } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { expect, test, vi } from "vitest";
import { square } from "../testing/examples";
import { button, fill, press, show } from "../testing/render";
import { server } from "../testing/server";
import { NewMission } from "./NewMission";

async function begin() {
  const created = vi.fn<(mission: { id: string }) => void>();
  server.answer("POST /missions", { id: "bay" });
  show(<NewMission onClose={() => {}} onCreated={created} />);
  await fill("Name", "North bay");
  await fill("What is measured", "depth");
  return created;
}

test("a mission in plain metres starts from a square", async () => {
  const created = await begin();
  await userEvent.click(screen.getByRole("radio", { name: /plain metres/ }));
  await fill("Size (m)", "80");
  await press("Create mission");
  await waitFor(() => expect(created).toHaveBeenCalledWith({ id: "bay" }));
  expect(server.changes).toMatchObject([
    ["POST /missions", { name: "North bay", crs: "local", area: square(80) }],
  ]);
});

test("a mission from a file waits for an outline, and takes the largest", async () => {
  await begin();
  expect(button("Create mission")).toBeDisabled();
  const outlines = [10, 90].map((side) => ({ name: `${side}`, area_m2: side ** 2, geometry: square(side) }));
  server.answer("POST /outlines", { crs: "local", outlines, warnings: [] });
  await userEvent.upload(screen.getByLabelText(/Choose or drop an outline/), new File([""], "lakes.kml"));
  await screen.findByLabelText("Which outline");
  await press("Create mission");
  expect(server.changes.at(-1)).toMatchObject(["POST /missions", { area: square(90) }]);
});
