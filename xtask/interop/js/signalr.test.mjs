import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import test from "node:test";
import { HubConnectionBuilder, LogLevel } from "@microsoft/signalr";
import { azure, hubauth, withWrongKey } from "./emulator.mjs";

const { endpoint, connection_string: byKey } = azure.signalr;

// The client negotiates with a backend, whose reply is hubauth's.
async function connect(t, connectionString) {
  const reply = hubauth(connectionString, "token", "signalr", "--hub", "chat", "--user", "alice");
  const backend = createServer((_, response) => response.end(JSON.stringify(reply))).listen(0, "127.0.0.1");
  await once(backend, "listening");
  const url = `http://127.0.0.1:${backend.address().port}/chat`;
  const connection = new HubConnectionBuilder().withUrl(url).configureLogging(LogLevel.None).build();
  t.after(() => connection.stop().then(() => backend.close()));
  await connection.start();
  return { connection, reply };
}

async function assertReceivesBroadcast(connection, connectionString) {
  const received = new Promise((resolve) => connection.on("message", resolve));
  const url = `${endpoint}/api/hubs/chat/:send?api-version=2022-06-01`;
  const headers = { ...hubauth(connectionString, "token", "rest", "--url", url), "content-type": "application/json" };
  const body = JSON.stringify({ target: "message", arguments: ["hello"] });
  assert.equal((await fetch(url, { method: "POST", headers, body })).status, 202);
  assert.equal(await received, "hello");
}

test("a token signed with an access key", async (t) => {
  await assertReceivesBroadcast((await connect(t, byKey)).connection, byKey);
});

test("a token signed with a temporary key", async (t) => {
  const { client_id, client_secret } = azure.apps.owner;
  const byEntra = `Endpoint=${endpoint};AuthType=azure.app;TenantId=${azure.tenant_id};ClientId=${client_id};ClientSecret=${client_secret}`;
  const { connection, reply } = await connect(t, byEntra);
  assert.ok(JSON.parse(Buffer.from(reply.accessToken.split(".")[0], "base64url")).kid);
  await assertReceivesBroadcast(connection, byEntra);
});

test("a token signed with a wrong key is refused", async (t) => {
  await assert.rejects(connect(t, withWrongKey(byKey)), /401/);
});
