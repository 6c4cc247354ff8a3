// Starts a program that prints its URL, for the length of a test.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { azure, control } from "./emulator.mjs";

export async function serve(t, program, env) {
  const server = spawn(program, { env, stdio: ["ignore", "pipe", "inherit"] });
  t.after(() => server.kill());
  return String(await once(server.stdout, "data")).match(/http:\S+/)[0];
}

// The other tests share the emulator, so its upstream is taken away again.
export async function setUpstream(t, service, url, audience) {
  await control("/upstream", { service, url, audience });
  t.after(() => control("/upstream", { service }));
}

// Our axum handlers, as the upstream of `service`.
export async function ourBackend(t, service, path, pageOrigin = "http://127.0.0.1") {
  const url = await serve(t, process.env.BACKEND, {
    HUBAUTH_CA_FILE: azure.ca_file,
    PAGE_ORIGIN: pageOrigin,
    SIGNALR: azure.signalr.connection_string,
    WEB_PUBSUB: azure.webpubsub.connection_string,
  });
  await setUpstream(t, service, url + path);
  return url;
}
