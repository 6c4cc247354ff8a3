import assert from "node:assert/strict";
import { execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import test from "node:test";
import { chromium } from "playwright-core";

test("a message typed in one page shows in the other, as text", async (t) => {
  const client = join(import.meta.dirname, "node_modules/@microsoft/signalr/dist/browser/signalr.min.js");
  const env = { PORT: "0", SIGNALR_JS: client, TMPDIR: process.env.SCRATCH };
  const server = spawn(process.env.CHAT_EXAMPLE, { env, stdio: ["ignore", "pipe", "inherit"] });
  t.after(() => server.kill());
  const [url] = String(await once(server.stdout, "data")).match(/http:\S+/);

  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? String(execSync("command -v chromium")).trim(),
    args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1", "--no-proxy-server"],
  });
  t.after(() => browser.close());
  const open = async (user) => {
    const page = await browser.newPage({ viewport: { width: 720, height: 420 } });
    await page.goto(`${url}/?user=${user}`);
    await page.getByText(`Connected as ${user}`).waitFor();
    return page;
  };
  const say = async (page, text) => {
    await page.getByLabel("Message").fill(text);
    await page.keyboard.press("Enter");
  };
  const [alice, bob] = [await open("alice"), await open("bob")];

  const markup = `<img src=x onerror="document.title='run'"> <b>hello</b>`;
  await say(alice, markup);
  assert.equal(await bob.locator("li").textContent(), `alice ${markup}`);
  await say(bob, "It shows as text.");
  assert.equal(await alice.locator("li").nth(1).textContent(), "bob It shows as text.");
  assert.equal(await bob.locator("li img, li b").count(), 0);
  await bob.screenshot({ path: join(process.env.SCRATCH, "chat.png") });
});
