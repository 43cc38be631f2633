import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";

const server = "http://127.0.0.1:8000";

export default defineConfig({
  plugins: [react()],
  build: {
    outDir: "../backend/isopleth/api/static",
    emptyOutDir: true,
    chunkSizeWarningLimit: 2000,
    rolldownOptions: { input: ["index.html", "docs.html"] },
  },
  // The Host header stays as it is, because the server compares it with the page's origin.
  server: { proxy: { "/api": { target: server, ws: true }, "/signin": { target: server } } },
});
