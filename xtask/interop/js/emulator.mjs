// What the tests share: the emulator that `cargo xtask interop` started, and the hubauth program.
import { execFileSync } from "node:child_process";
import net from "node:net";
import { ClientSecretCredential } from "@azure/identity";

// A client that strays from its settings must fail here, before it reaches anything else.
const connect = net.Socket.prototype.connect;
net.Socket.prototype.connect = function (...args) {
  const [first, second] = args.flat();
  const host = (typeof first === "object" ? first.host : second) ?? "localhost";
  if (typeof host === "string" && !["localhost", "127.0.0.1"].includes(host)) {
    throw new Error(`refusing to connect to ${host}`);
  }
  return connect.apply(this, args);
};

export const azure = JSON.parse(process.env.EMULATOR);
export const entraOptions = { authorityHost: azure.authority, disableInstanceDiscovery: true };

export function credential(app, secret = azure.apps[app].client_secret) {
  return new ClientSecretCredential(azure.tenant_id, azure.apps[app].client_id, secret, entraOptions);
}

export function withWrongKey(connectionString) {
  return connectionString.replace(/AccessKey=[^;]+/, "AccessKey=wrong");
}

export async function control(path, body) {
  const headers = { authorization: `Bearer ${azure.control.token}` };
  const response = await fetch(azure.control.url + path, { method: "POST", headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export function hubauth(connectionString, ...args) {
  const env = { ...process.env, HUBAUTH_CONNECTION_STRING: connectionString };
  return JSON.parse(execFileSync(process.env.HUBAUTH, [...args, "--json"], { env }));
}
