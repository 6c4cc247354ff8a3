import assert from "node:assert/strict";
import { join } from "node:path";
import test from "node:test";
import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { signalRScript, startBrowser } from "./browser.mjs";
import { serve } from "./servers.mjs";

function startChat(t) {
  return serve(t, process.env.CHAT_EXAMPLE, { PORT: "0", SIGNALR_JS: signalRScript, TMPDIR: process.env.SCRATCH });
}

test("two chat in a room, a third sees nothing, and signing out disconnects", async (t) => {
  const url = await startChat(t);
  const browser = await startBrowser(t);
  const open = async (user, room) => {
    const page = await browser.newPage({ viewport: { width: 720, height: 420 } });
    await page.goto(url);
    await page.getByLabel("Name").fill(user);
    await page.getByLabel("Room").fill(room);
    const socket = page.waitForEvent("websocket");
    await page.getByRole("button", { name: "Sign in" }).click();
    await page.getByText(`You are ${user}, in ${room}.`).waitFor();
    return [page, await socket];
  };
  const say = async (page, text) => {
    await page.getByLabel("Message").fill(text);
    await page.keyboard.press("Enter");
    await page.locator("li", { hasText: text }).waitFor();
  };
  const messages = (page) => page.locator("li").allTextContents();
  const [alice] = await open("alice", "garden");
  const [zoe, zoeSocket] = await open("zoë", "garden");
  const [carol] = await open("carol", "attic");

  const markup = `<img src=x onerror="document.title='run'"> <b>hello</b>`;
  await say(alice, markup);
  await say(zoe, "It shows as text.");
  assert.deepEqual(await messages(zoe), [`alice ${markup}`, "zoë It shows as text."]);
  assert.equal(await zoe.locator("li img, li b").count(), 0);
  // Messages keep their order, so anything from the garden would have come before her own.
  await say(carol, "Is anybody here?");
  assert.deepEqual(await messages(carol), ["carol Is anybody here?"]);

  const closed = zoeSocket.waitForEvent("close");
  await zoe.getByRole("button", { name: "Sign out" }).click();
  await closed;
  await zoe.getByText("You are signed out.").waitFor();
  await say(alice, "She has gone.");
  assert.equal((await messages(zoe)).length, 2);
  for (const [name, page] of Object.entries({ alice, zoe, carol })) {
    await page.screenshot({ path: join(process.env.SCRATCH, `chat-${name}.png`) });
  }
});

test("a token that was kept past signing out is thrown out", async (t) => {
  const url = await startChat(t);
  const post = (path, headers, body) => fetch(url + path, { method: "POST", headers, body });
  const ticket = await (await post("/sign-in", { "content-type": "application/json" }, '"eve"')).text();
  const signedIn = { authorization: `Bearer ${ticket}` };
  const kept = await (await post("/chat/negotiate", signedIn)).json();
  assert.equal((await post("/sign-out", signedIn)).status, 204);
  assert.equal((await post("/chat/negotiate", signedIn)).status, 401);

  const connection = new HubConnectionBuilder()
    .withUrl(kept.url, { accessTokenFactory: () => kept.accessToken })
    .configureLogging(LogLevel.None)
    .build();
  const closed = new Promise((resolve) => connection.onclose(resolve));
  const why = await connection.start().then(() => closed, (error) => error);
  assert.match(why.message, /signed out/);
});
