// Starts Chromium for the length of a test. It can reach only this machine.
import { execSync } from "node:child_process";
import { join } from "node:path";
import { chromium } from "playwright-core";

export const signalRScript = join(import.meta.dirname, "node_modules/@microsoft/signalr/dist/browser/signalr.min.js");

export async function startBrowser(t) {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? String(execSync("command -v chromium")).trim(),
    args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1", "--no-proxy-server"],
  });
  t.after(() => browser.close());
  return browser;
}
