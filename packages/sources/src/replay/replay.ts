import { createHash } from "node:crypto";
import { missingColumnMessage, SampleFile } from "@gustline/files";
import { documented, optional, text } from "@gustline/config";
import { InputError } from "@gustline/signals";
import { z } from "zod";
import { SCALING_FIELDS, scaling } from "../scaling.ts";
import type { SourceType } from "../source.ts";
import { type PlayedColumn, playFile } from "./player.ts";
import { FILE_FIELDS, rethrowWithKeys, flagsToKeys } from "./file-fields.ts";

const FIELDS = {
  file: documented(text("the path of a CSV, xlsx or Parquet file"), "The samples to play"),
  ...FILE_FIELDS,
  speed: optional(
    z
      .union([z.literal("max").transform(() => Infinity), z.number().positive()])
      .describe("max, or a multiple of real time such as 60"),
    "The playback speed",
    "max",
  ),
};

const SIGNAL_FIELDS = {
  column: optional(
    text("the name of a column, in quotes if it is a number"),
    "The column that holds the signal. By default the column with the signal's name",
  ),
  ...SCALING_FIELDS,
};

export const replay: SourceType<typeof FIELDS, typeof SIGNAL_FIELDS> = {
  fields: FIELDS,
  signalFields: SIGNAL_FIELDS,
  exampleSignal: "rotor_speed: { column: rpm }",
  findsOwnSignals: true,
  remoteKeys: { source: ["speed"], signal: ["column", "scale", "offset", "missing"] },
  async configure({ node, values, signals }) {
    if (values.file === undefined) return undefined;
    let file: SampleFile;
    try {
      file = await SampleFile.open(node.resolvePath(values.file), {
        ...values,
        goodQuality: values.goodQuality?.split(","),
        signals: signals.map((signal) => signal.values.column ?? signal.name),
      });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      node.child("file").report(flagsToKeys(error.message));
      return undefined;
    }

    const listed = signals.flatMap((signal): PlayedColumn[] => {
      const wanted = signal.values.column ?? signal.name;
      const found = file.find(wanted);
      if (!found) signal.node.report(`signal "${signal.name}": ${missingColumnMessage(file, wanted)}`);
      const isScaled = signal.node.has("scale") || signal.node.has("offset");
      return found ? [{ signal: found, scale: scaling(signal.values), isScaled }] : [];
    });
    const columns =
      signals.length > 0 ? listed : file.signals.map((signal) => ({ signal, scale: scaling({}), isScaled: false }));
    // Not the path, so that a moved file resumes, and another day's file under the same name does not.
    const identity = JSON.stringify([
      file.firstTimeMs,
      columns.map(({ signal }) => signal.columns[0].header),
      signals.map(({ name }) => name),
    ]);
    return {
      label: `replay of ${values.file}`,
      recordingId: createHash("sha256").update(identity).digest("hex").slice(0, 16),
      periodMs: file.periodMs,
      signalNames: file.signals.map(({ name }) => name),
      angleNames: file.signals.flatMap(({ name, kind }) => (kind === "angle" ? name : [])),
      run: (context) => playFile(file, columns, values.speed ?? Infinity, context).catch(rethrowWithKeys),
    };
  },
};
