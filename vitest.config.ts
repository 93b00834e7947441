import { defineConfig } from "vitest/config";

const shared = {
  env: { ORT_DISABLE_TELEMETRY: "1" },
  tags: [{ name: "long", description: "Long fault, peer and real-data cases: npm run test:long" }],
  // No test is timed. These only turn a hang into a message, and must hold on a busy machine.
  testTimeout: 300_000,
  hookTimeout: 300_000,
};

export default defineConfig({
  test: {
    // Tests of the product spend much of their time waiting for other processes.
    maxWorkers: 4,
    // Without isolation, because loading the modules anew for each file would take longer than most tests.
    projects: [
      { test: { ...shared, name: "unit", include: ["{apps,packages}/*/src/**/*.test.ts"], isolate: false } },
      {
        test: {
          ...shared,
          name: "product",
          include: ["test/*.test.ts"],
          isolate: false,
          setupFiles: ["test/support/fresh-modules.ts"],
        },
      },
      { test: { ...shared, name: "install", include: ["test/install/*.test.ts"], testTimeout: 900_000 } },
    ],
  },
});
