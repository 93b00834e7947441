import { expect, test } from "vitest";
import { exampleConfiguration } from "./example-configuration.ts";

const example = (brokerUrl, topicPrefix = "gustline") =>
  exampleConfiguration({ brokerUrl, topicPrefix }, "wind.example.com");

test("a broker on all addresses is named as the page is, and TLS asks for a CA", () => {
  expect(example("mqtts://0.0.0.0:8883")).toMatch(/url: mqtts:\/\/wind\.example\.com:8883\n.*Add ca/);
  expect(example("mqtt://[::]:1884")).toMatch(/url: mqtt:\/\/wind\.example\.com:1884\n.*Add username/);
});

test("another broker keeps its address, and brings its topic prefix", () => {
  expect(example("ws://10.0.0.0:80/mqtt", "acme/wind")).toMatch(/url: ws:\/\/10\.0\.0\.0:80\/mqtt\n.*"acme\/wind"/);
});
