export { AgentBuffer, isInUse } from "./agent-buffer.ts";
export type { Archived } from "./archive.ts";
export type { OpenWindow, SignalSpan } from "./journal.ts";
export type { Notes } from "./notes.ts";
export type { Damage } from "./damage.ts";
export type { Outgoing, Urgency, WaitingWindow } from "./outbox.ts";
export { readSampleLog, SampleLog } from "./sample-log.ts";
