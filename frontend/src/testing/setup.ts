/** What jsdom lacks, and a clean slate after each test. */

import "@testing-library/jest-dom/vitest";
import { cleanup, configure } from "@testing-library/react";
import { afterEach, vi } from "vitest";
import { server } from "./server";

// Only so that a hung test ends.
configure({ asyncUtilTimeout: 30_000 });

vi.stubGlobal("fetch", server.fetch);
vi.stubGlobal("Request", server.Request);
vi.stubGlobal("matchMedia", () => ({ matches: false }));
HTMLDialogElement.prototype.showModal = function () {
  this.open = true;
};

afterEach(async () => {
  cleanup();
  (await import("../api/queries")).queryClient.clear();
  server.reset();
  localStorage.clear();
  history.replaceState(null, "", "/");
  vi.restoreAllMocks();
});
