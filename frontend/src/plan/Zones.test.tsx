import { screen } from "@testing-library/react";
import { expect, test } from "vitest";
import { aGround, square } from "../testing/examples";
import { press, showInMission } from "../testing/render";
import { server } from "../testing/server";
import { Zones } from "./Zones";

const [REEDS, WEIR] = ["Reeds", "Weir"].map((name, at) => ({
  id: `z${at}`,
  name,
  geometry: square(10 + at),
}));
const rows = () => screen.getAllByRole("button", { name: /Reeds|Weir/ }).map((each) => each.ariaLabel);

test("a removed zone keeps its row, and is put back as it was", async () => {
  const receive = showInMission(<Zones />, { ground: aGround({ no_go: [REEDS, WEIR] }) });
  await press("Remove Reeds");
  receive({ ground: aGround({ no_go: [WEIR] }) });
  expect(rows()).toEqual(["Put back Reeds", "Remove Weir"]);
  await press("Put back Reeds");
  receive({ ground: aGround({ no_go: [WEIR, REEDS] }) });
  expect(rows()).toEqual(["Remove Reeds", "Remove Weir"]);
  expect(server.changes).toEqual([["DELETE /missions/bay/zones/z0"], ["POST /missions/bay/zones", REEDS]]);
});

test("a zone that the server would not remove is not shown as removed", async () => {
  server.refuse("DELETE /missions/bay/zones/z0", "That takes an operator.", 403);
  showInMission(<Zones />, { ground: aGround({ no_go: [REEDS] }) });
  await press("Remove Reeds");
  await screen.findByText("That takes an operator.");
  expect(rows()).toEqual(["Remove Reeds"]);
});
