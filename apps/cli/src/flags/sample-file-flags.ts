// The flags of the commands that read a file of samples.
import type { WindowedFileOptions } from "@gustline/files";
import type { Option } from "commander";
import { periodFlag, signalsFlag, turbineFlag } from "./shared-flags.ts";
import { type FileFlags, fileOptions, tableFlags } from "./table-flags.ts";

export interface SampleFileFlags extends FileFlags {
  signals?: string[];
  period?: number;
  turbine?: string;
}

export function sampleFileFlags(): Option[] {
  return [
    turbineFlag({ remark: "in a file of several, only its rows are read" }),
    signalsFlag(),
    periodFlag({ byDefault: "judged from the file" }),
    ...tableFlags(),
  ];
}

export async function sampleFileOptions(flags: SampleFileFlags): Promise<WindowedFileOptions> {
  return { ...(await fileOptions(flags)), signals: flags.signals, periodMs: flags.period, turbine: flags.turbine };
}
