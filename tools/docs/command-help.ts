import type { Command } from "commander";

/** Every command and subcommand below this one, each parent before its own. */
export function commandsUnder(parent: Command): Command[] {
  return parent.commands.flatMap((command) => [command, ...commandsUnder(command)]);
}

/** As it is typed after `gustline`. */
export function pathOf(command: Command): string {
  return command.parent?.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();
}

/** What a command's --help prints after its flags. */
export function closingHelpOf(command: Command): { details: string; examples: string[] } {
  let help = "";
  command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
  const [details, examples = ""] = help.slice(command.helpInformation().length).split(/^Examples?:$/m);
  return { details: details.replace(/\s+/g, " ").trim(), examples: examples.match(/gustline .*/g) ?? [] };
}
