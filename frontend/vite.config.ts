import react from "@vitejs/plugin-react";
import { defineConfig } from "vitest/config";

const server = "http://127.0.0.1:8000";

export default defineConfig({
  plugins: [react()],
  build: {
    outDir: "../backend/isopleth/api/static",
    emptyOutDir: true,
    chunkSizeWarningLimit: 2000,
    rolldownOptions: { input: ["index.html", "docs.html"] },
  },
  test: {
    environment: "jsdom",
    setupFiles: ["src/testing/setup.ts"],
    // Starting jsdom takes longer than most files' tests, so files share it, and setup.ts resets what they touch.
    isolate: false,
    // Only so that a hung test ends. No test depends on how long anything takes.
    testTimeout: 60_000,
  },
  // The Host header stays as it is, because the server compares it with the page's origin.
  server: { proxy: { "/api": { target: server, ws: true }, "/signin": { target: server } } },
});
