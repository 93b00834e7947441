import { unescape } from "node:querystring";
import {
  documented,
  optional,
  parsedText,
  readCertificate,
  readSecret,
  Secret,
  secretField,
  text,
  trueOrFalse,
} from "@gustline/config";
import { errorMessage } from "@gustline/signals";
import { oneOrMore } from "../one-or-more.ts";
import type { ChannelConfig, ChannelType } from "./channel-type.ts";
import { readSecretUrl, secretUrlField } from "./secret-url.ts";
import type { Mailbox, Mailer, SmtpSettings } from "./smtp.ts";

const SCHEMES = ["smtp", "smtps"];
const ADDRESS = String.raw`[^\s\p{Cc}@<>()",;:\\]+@[\p{L}\p{N}_-]+(?:\.[\p{L}\p{N}_-]+)*`;
const MAILBOX = new RegExp(String.raw`^(?:${ADDRESS}|"?([^\p{Cc}<>"@]*?)"? *<(${ADDRESS})>)$`, "u");

const mailbox = parsedText((value): Mailbox | undefined => {
  const match: (string | undefined)[] | null = MAILBOX.exec(value);
  return match ? { name: match[1] ?? "", address: match[2] ?? value } : undefined;
}, "an e-mail address, with or without a name before it");

const FIELDS = {
  url: secretUrlField(SCHEMES, "smtp://mail.example.com:587", "The mail server. `smtps://` speaks TLS from the start"),
  from: documented(mailbox, "The sender"),
  to: documented(oneOrMore(mailbox, "a list of e-mail addresses, such as [ops@example.com]"), "The recipients"),
  username: optional(
    text("the user name that the server knows, in quotes if it is a number"),
    "The user name for the mail server",
  ),
  password: documented(secretField, "That user's password. Beyond loopback it is only sent over TLS"),
  ca: optional(
    text("the path of the certificate of the CA that signed the server's"),
    "The CA to trust, in PEM. If it is set, TLS is required. By default the authorities that Node.js knows",
  ),
  starttls: optional(
    trueOrFalse,
    "For `smtp://`: `true` insists on TLS, and `false` never tries it. By default it is used if the server offers it",
  ),
};
type Config = ChannelConfig<typeof FIELDS>;

function readSmtpLogin({ what, node, values }: Config, url: URL | undefined): SmtpSettings["login"] {
  const ofUrl = { username: unescape(url?.username ?? ""), password: unescape(url?.password ?? "") };
  const hasUsername = node.has("username") || ofUrl.username !== "";
  const hasPassword = node.has("password") || ofUrl.password !== "";
  if (hasUsername !== hasPassword) node.report(`${what} has only one of username and password. Give both.`);
  if ((node.has("username") && ofUrl.username) || (node.has("password") && ofUrl.password))
    node.child("url").report(`${what} has a log-in in its keys, and another in its url. Remove that from the url.`);
  const password = readSecret(`${what}: password`, node.child("password")) ?? new Secret(ofUrl.password);
  return hasUsername ? { username: values.username ?? ofUrl.username, password } : undefined;
}

function readCa({ what, node, values }: Config): string | undefined {
  try {
    return values.ca && readCertificate(node.resolvePath(values.ca));
  } catch (error) {
    node.child("ca").report(`${what}: ${errorMessage(error)}`);
    return undefined;
  }
}

export const email: ChannelType<typeof FIELDS> = {
  fields: FIELDS,
  configure(config) {
    const { what, node, values } = config;
    const { from, to, starttls } = values;
    const url = readSecretUrl(what, node, SCHEMES);
    const login = readSmtpLogin(config, url);
    const ca = readCa(config);
    const isTls = url?.protocol === "smtps:";
    if (starttls !== undefined && isTls)
      node.child("starttls").report(`${what}: smtps:// speaks TLS from the start. Remove starttls.`);
    else if (starttls === false && node.has("ca"))
      node.child("starttls").report(`${what} has a ca, which starttls: false would leave unused. Remove one.`);
    if (url && url.pathname.replace(/^\/$/, "") + url.search + url.hash !== "")
      node.child("url").report(`${what}: the url must end with the port. In a password, write / ? # as %2F %3F %23.`);
    if (!url || !from || !to) return undefined;

    const port = Number(url.port) || (isTls ? 465 : login ? 587 : 25);
    const host = url.hostname.replace(/^\[|\]$/g, "");
    let mailer: Mailer | undefined;
    return {
      destination: `${url.hostname}:${port}`,
      async send(message, options) {
        const { Mailer } = await import("./smtp.ts");
        mailer ??= new Mailer({ host, port, isTls, starttls, ca, login, from, to });
        return mailer.send(message, options);
      },
    };
  },
};
