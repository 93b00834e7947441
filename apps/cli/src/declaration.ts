import { type Command, Option } from "commander";

/** A parser of a flag's value, or the words that it can be. */
export type ValueParser<T> = readonly string[] | ((text: string, earlier: T) => T);

export function flag<T>(usage: string, meaning: string, parser?: ValueParser<T>): Option {
  const option = new Option(usage, meaning);
  if (parser === undefined) return option;
  return typeof parser === "function" ? option.argParser(parser) : option.choices(parser);
}

export function required(option: Option): Option {
  option.description += " (required)";
  return option.makeOptionMandatory();
}

/** Shows the flags under a heading of their own. */
export function grouped(heading: string, options: readonly Option[]): Option[] {
  return options.map((option) => option.helpGroup(heading));
}

interface Declaration {
  /** One line, for the list of commands. */
  summary: string;
  /** By placeholder, such as `<file>`. */
  arguments?: Record<string, string>;
  flags?: readonly Option[];
  /** What the flags do not tell. */
  details?: string;
  /** Command lines, each without its leading `gustline`. */
  examples: readonly [string, ...string[]];
  /** It runs when its parent is given no subcommand. */
  isDefault?: boolean;
}

/** A mistyped subcommand reaches the default one as an argument. */
function refuseOtherWords(command: Command, parent: Command): void {
  command.allowExcessArguments().hook("preAction", ({ args }) => {
    if (args.length === 0) return;
    const names = parent.commands.map((sibling) => sibling.name()).join(", ");
    command.error(`error: unexpected '${args[0]}'. Right after ${parent.name()}, give one of: ${names}.`);
  });
}

export function declareCommand(parent: Command, name: string, declaration: Declaration): Command {
  const { summary, flags = [], details, examples, isDefault } = declaration;
  const command = parent.command(name, { isDefault }).description(summary).helpCommand(false);
  for (const [placeholder, meaning] of Object.entries(declaration.arguments ?? {}))
    command.argument(placeholder, meaning);
  for (const flag of flags) command.addOption(flag);
  if (isDefault) refuseOtherWords(command, parent);
  return addExamples(command, examples, details);
}

/** As it is typed after `gustline`, such as "user add". */
export const fullName = (command: Command): string =>
  command.parent?.parent ? `${command.parent.name()} ${command.name()}` : command.name();

export function addExamples(command: Command, examples: readonly string[], details?: string): Command {
  return command.addHelpText("after", () => {
    const width = (process.stdout.isTTY && process.stdout.columns) || 80;
    const paragraph = details === undefined ? "" : `\n${command.createHelp().boxWrap(details, width)}\n`;
    const lines = examples.map((example) => `  gustline ${example}`);
    return `${paragraph}\n${lines.length > 1 ? "Examples" : "Example"}:\n${lines.join("\n")}`;
  });
}
