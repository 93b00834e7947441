const ANY_ADDRESS = /(?<=\/\/)(0\.0\.0\.0|\[::\])(?=:)/;
const ON_LOOPBACK = /\/\/(127\.[\d.]+|localhost|\[::1\])([:/]|$)/;

/** An agent's configuration that reaches this aggregator. `pageHost` stands in where the broker listens on all addresses. */
export function exampleConfiguration(
  { brokerUrl, topicPrefix }: { brokerUrl: string; topicPrefix: string },
  pageHost: string,
): string {
  const url = brokerUrl.replace(ANY_ADDRESS, pageHost);
  return [
    "uplink:",
    `  url: ${url}${ON_LOOPBACK.test(url) ? "   # for an agent on the aggregator's machine" : ""}`,
    ...(topicPrefix === "gustline" ? [] : [`  topicPrefix: "${topicPrefix}"`]),
    ...(/^(mqtts|wss):/.test(url) ? ["  # Add ca, if a CA of your own has signed the broker's certificate."] : []),
    "  # Add username and password, if the broker asks for them.",
    "turbines:",
    "  WT01:",
    "    sources:",
    "      - type: replay   # or opcua, or modbus",
    "        file: day.csv",
  ].join("\n");
}
