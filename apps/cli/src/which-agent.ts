import { resolve } from "node:path";
import { dataDirOf } from "@gustline/agent/status";
import { InputError } from "@gustline/signals";

export interface WhichAgentFlags {
  config?: string;
  data?: string;
  json?: boolean;
}

export async function agentDataDir({ config, data }: WhichAgentFlags, readConfig = dataDirOf): Promise<string> {
  if (config !== undefined) return readConfig(config);
  if (data) return resolve(data);
  throw new InputError("Name the agent with either --config FILE or --data DIR, such as --config agent.yaml.");
}
