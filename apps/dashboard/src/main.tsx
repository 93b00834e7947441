import "@fontsource-variable/inter/wght.css";
import { QueryClient, QueryClientProvider } from "@tanstack/react-query";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import "./shell/theme.css";
import "./shell/controls.css";
import "./shell/frame.css";
import { App } from "./app.tsx";

// A site PC may have no network at all, yet reach its own aggregator. Polling does the work of retries.
const client = new QueryClient({
  defaultOptions: { queries: { networkMode: "always", retry: false }, mutations: { networkMode: "always" } },
});

// Charts measure their labels once, so the font must be there first.
await document.fonts.load('14px "Inter Variable"').catch(() => undefined);

const root = document.getElementById("root");
if (!root) throw new Error("index.html has no element with the id root.");
createRoot(root).render(
  <StrictMode>
    <QueryClientProvider client={client}>
      <App />
    </QueryClientProvider>
  </StrictMode>,
);
