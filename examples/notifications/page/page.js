// @ts-check
const BACKEND = "http://127.0.0.1:3000";

/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
const fields = (id) => Object.fromEntries(new FormData(/** @type {HTMLFormElement} */ (element(id))));

/**
 * @param {string} path
 * @param {object} body
 */
async function post(path, body = {}) {
  const headers = { "content-type": "application/json" };
  const response = await fetch(BACKEND + path, { method: "POST", credentials: "include", headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

async function connect() {
  const { url } = await (await post("/negotiate")).json();
  const socket = new WebSocket(url);
  socket.onopen = () => showConnected(true);
  socket.onclose = () => showConnected(false);
  socket.onmessage = (frame) => {
    const { from, text } = JSON.parse(frame.data);
    const item = document.createElement("li");
    item.textContent = `${from}: ${text}`; // Markup is shown, and never run.
    element("notifications").append(item);
  };
}

/** @param {boolean} isConnected */
function showConnected(isConnected) {
  element("status").textContent = isConnected ? "You are connected." : "The connection is closed.";
  element("sign-in").hidden = isConnected;
  element("notify").hidden = !isConnected;
}

/**
 * @param {string} id
 * @param {string} type
 * @param {() => Promise<unknown>} action
 */
function on(id, type, action) {
  element(id).addEventListener(type, (event) => {
    event.preventDefault();
    action().catch((error) => element("status").replaceChildren(String(error)));
  });
}

on("sign-in", "submit", () => post("/sign-in", fields("sign-in")).then(connect));
on("notify", "submit", () => post("/notify", fields("notify")));
on("sign-out", "click", () => post("/sign-out"));

export {};
