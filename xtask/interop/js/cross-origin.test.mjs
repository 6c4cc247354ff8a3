// In Chromium, a page reaches a backend on another origin, and then the emulator.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import test from "node:test";
import express from "express";
import { signalRScript, startBrowser } from "./browser.mjs";
import { azure } from "./emulator.mjs";
import { ourBackend, serve, setUpstream } from "./servers.mjs";

const tutorialPage = join(import.meta.dirname, "../../../examples/notifications/page");

// A server for pages, on a port of its own. The test adds its routes.
async function startSite(t) {
  const site = express();
  const server = site.listen(0, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  return { site, origin: `http://127.0.0.1:${server.address().port}` };
}

// Each page has its own cookies. Chromium does not know the emulator's CA.
async function open(t, browser, url) {
  const page = await browser.newPage({ ignoreHTTPSErrors: true, viewport: { width: 720, height: 320 } });
  page.on("console", (message) => message.type() === "error" && t.diagnostic(message.text()));
  await page.goto(url);
  return page;
}

test("the tutorial's page signs in, is notified, and is disconnected on signing out", async (t) => {
  const { site, origin } = await startSite(t);
  const backend = await serve(t, process.env.NOTIFICATIONS, {
    HUBAUTH_CONNECTION_STRING: azure.webpubsub.connection_string,
    SSL_CERT_FILE: azure.ca_file,
    PAGE_ORIGIN: origin,
    DEMO_PASSWORD: "letmein",
    LISTEN: "127.0.0.1:0",
  });
  await setUpstream(t, "webpubsub", `${backend}/events`);
  const script = readFileSync(join(tutorialPage, "page.js"), "utf8").replace(/BACKEND = ".*"/, `BACKEND = "${backend}"`);
  site.get("/page.js", (_, response) => response.type("js").send(script));
  site.use(express.static(tutorialPage));

  const browser = await startBrowser(t);
  const signIn = async (name) => {
    const page = await open(t, browser, origin);
    await page.getByLabel("Name").fill(name);
    await page.getByLabel("Password").fill("letmein");
    await page.getByRole("button", { name: "Sign in" }).click();
    await page.getByText("You are connected.").waitFor();
    return page;
  };
  const alice = await signIn("alice");
  const bob = await signIn("bob");
  assert.equal(await alice.evaluate("document.cookie"), "");

  await bob.getByLabel("Recipient").fill("alice");
  await bob.getByLabel("Message").fill("<b>hello</b>");
  await bob.getByRole("button", { name: "Notify" }).click();
  assert.equal(await alice.locator("li").textContent(), "bob: <b>hello</b>");
  await alice.screenshot({ path: join(process.env.SCRATCH, "notifications.png") });

  await alice.getByRole("button", { name: "Sign out" }).click();
  await alice.getByText("The connection is closed.").waitFor();
});

test("SignalR's browser client negotiates, refreshes and gets a message under the manual's CORS recipe", async (t) => {
  const { site, origin } = await startSite(t);
  site.get("/", (_, response) => response.send("<!doctype html><title>SignalR</title>"));
  const backend = await ourBackend(t, "signalr", "/signalr/{event}", origin);
  const page = await open(t, await startBrowser(t), origin);
  await page.addScriptTag({ path: signalRScript });

  const message = await page.evaluate(async (url) => {
    // The backend takes the user from the query. The ticket is there so that CORS must allow its header.
    const connection = new globalThis.signalR.HubConnectionBuilder()
      .withUrl(url, { accessTokenFactory: () => "ticket" })
      .withAuthenticationRefresh()
      .build();
    const received = new Promise((resolve) => connection.on("message", resolve));
    await connection.start();
    await connection.refreshAuthentication();
    await connection.invoke("broadcast", "hello");
    return received;
  }, `${backend}/chat?user=alice&seconds=600`);
  assert.deepEqual(message, ["alice", "hello"]);
});
