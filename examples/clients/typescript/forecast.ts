// A forecast through a client whose types are generated from the OpenAPI file.

import { readFileSync } from "node:fs";
import createClient from "openapi-fetch";
import type { components, paths } from "./enrolcast.js";

type Trial = components["schemas"]["ForecastRequest"]["trial"];

// Naming the media types keeps charts and CSV out of the types of results.
const service = createClient<paths, "application/json" | "application/problem+json">({
  baseUrl: process.env.ENROLCAST_URL ?? "http://127.0.0.1:8000",
  headers: { "X-API-Key": process.env.ENROLCAST_KEY },
});

const trial: Trial = JSON.parse(readFileSync("../../trial.json", "utf8"));
const { data, error } = await service.POST("/forecast", {
  body: { trial, target: 600, deadline: "2026-05-31" },
});
if (error) throw new Error(error.detail);

console.log("Most likely", data.completion.median_on);
for (const warning of data.warnings) console.log("Warning:", warning.message);
