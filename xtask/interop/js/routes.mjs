// The routes of xtask/bench's `routes`, by Microsoft's SDKs on express, for wrk. It prints its address.
import { createHmac, timingSafeEqual } from "node:crypto";
import { WebPubSubServiceClient } from "@azure/web-pubsub";
import { WebPubSubEventHandler } from "@azure/web-pubsub-express";
import express from "express";

const connectionString = process.env.CONNECTION_STRING;
const key = connectionString.match(/AccessKey=([^;]+)/)[1];
const service = new WebPubSubServiceClient(connectionString, "chat");

// The SDK's handler leaves the signature to its user.
function isSigned({ connectionId, signature }) {
  const expected = Buffer.from(`sha256=${createHmac("sha256", key).update(connectionId).digest("hex")}`);
  const found = signature.split(",").map((one) => Buffer.from(one));
  return found.some((one) => one.length === expected.length && timingSafeEqual(one, expected));
}

const handler = new WebPubSubEventHandler("chat", {
  path: "/upstream",
  handleUserEvent({ context, data }, response) {
    if (isSigned(context)) response.success(data, "text");
    else response.fail(401);
  },
});

const app = express();
app.post("/empty", (_, response) => response.end());
app.post("/client-url", async (_, response) => {
  const { url } = await service.getClientAccessToken({ userId: "alice", roles: ["webpubsub.sendToGroup"] });
  response.set("Cache-Control", "no-store").json({ url });
});
app.use(handler.getMiddleware());
const server = app.listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
