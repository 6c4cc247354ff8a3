import assert from "node:assert/strict";
import test from "node:test";
import { WebPubSubServiceClient } from "@azure/web-pubsub";
import { WebPubSubClient } from "@azure/web-pubsub-client";
import { azure, credential, hubauth, withWrongKey } from "./emulator.mjs";

const { endpoint, connection_string: byKey } = azure.webpubsub;
const role = "webpubsub.joinLeaveGroup.room";
const clientOptions = { autoReconnect: false, messageRetryOptions: { maxRetries: 0 } };

async function assertJoinsAndReceives(service, url) {
  const client = new WebPubSubClient(url, clientOptions);
  const next = (event) => new Promise((resolve) => client.on(event, resolve));
  const connected = next("connected");
  await client.start();
  try {
    const { userId, connectionId } = await connected;
    assert.equal(userId, "alice");
    await client.joinGroup("room");
    await assert.rejects(client.joinGroup("other"), (error) => error.errorDetail.name === "Forbidden");
    const sends = [
      (body) => service.sendToAll(body),
      (body) => service.group("room").sendToAll(body),
      (body) => service.sendToUser("alice", body),
      (body) => service.sendToConnection(connectionId, body),
    ];
    for (const [index, send] of sends.entries()) {
      const received = next("server-message");
      await send({ index });
      assert.deepEqual((await received).message.data, { index });
    }
  } finally {
    client.stop();
  }
}

for (const [name, source] of [["a key", [byKey]], ["Entra ID", [endpoint, credential("owner")]]]) {
  test(`the service client, by ${name}`, async () => {
    const service = new WebPubSubServiceClient(...source, "chat");
    const { url } = await service.getClientAccessToken({ userId: "alice", roles: [role] });
    await assertJoinsAndReceives(service, url);
  });
}

test("a client URL from hubauth", async () => {
  const { url } = hubauth(byKey, "token", "webpubsub", "--hub", "chat", "--user", "alice", "--role", role);
  await assertJoinsAndReceives(new WebPubSubServiceClient(byKey, "chat"), url);
});

test("a wrong key and a missing role are refused", async () => {
  const wrong = new WebPubSubServiceClient(withWrongKey(byKey), "chat");
  await assert.rejects(wrong.sendToAll("hi"), { statusCode: 401 });
  const client = new WebPubSubClient((await wrong.getClientAccessToken()).url, clientOptions);
  await assert.rejects(client.start(), (error) => /401/.test(error.message));
  const reader = new WebPubSubServiceClient(endpoint, credential("reader"), "chat");
  assert.equal(await reader.userExists("carol"), false);
  await assert.rejects(reader.sendToAll("hi"), { statusCode: 403 });
});
