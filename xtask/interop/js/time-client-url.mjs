// Prints the official SDK's median time for one Web PubSub client URL, in nanoseconds. It signs locally.
import { WebPubSubServiceClient } from "@azure/web-pubsub";

const client = new WebPubSubServiceClient(process.env.CONNECTION_STRING, "chat");
const times = [];
for (let turn = 0; turn < 21; turn++) {
  const start = performance.now();
  for (let n = 0; n < 200; n++) await client.getClientAccessToken({ userId: "alice", roles: ["webpubsub.sendToGroup"] });
  times.push(((performance.now() - start) * 1e6) / 200);
}
console.log(times.sort((a, b) => a - b)[10]);
