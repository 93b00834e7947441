import { vi } from "vitest";

// A worker runs many files, so that node-opcua and the other packages load once. Our own modules are evaluated anew
// for each file, because those in this folder hold its servers and its clean-up.
vi.resetModules();
