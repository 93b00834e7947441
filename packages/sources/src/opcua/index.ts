// What other projects may use of OPC UA. None of it loads node-opcua before it is called.
export * from "./browse.ts";
export type { CertificateFacts } from "./certificates.ts";
export { readCertificate } from "./connection-settings.ts";
export { loadIdentity } from "./identity.ts";
export { loadOpcuaLibrary } from "./load-library.ts";
export { type KnownServer, TrustStore } from "./trust-store.ts";
