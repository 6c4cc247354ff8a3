// @ts-check
const user = new URLSearchParams(location.search).get("user") || `guest-${Math.floor(Math.random() * 1000)}`;
const query = new URLSearchParams({ user });
const form = document.forms[0];
const input = /** @type {HTMLInputElement} */ (form.elements[0]);
const button = /** @type {HTMLButtonElement} */ (form.elements[1]);

/**
 * @param {string} text
 * @param {boolean} canSend
 */
function showStatus(text, canSend) {
  document.querySelector("#status")?.replaceChildren(text);
  button.disabled = !canSend;
}

/**
 * Strings become text nodes, so markup in a message is shown and never run.
 * @param {string} sender
 * @param {string} text
 */
function showMessage(sender, text) {
  const name = document.createElement("strong");
  const item = document.createElement("li");
  name.append(sender);
  item.append(name, " ", text);
  document.querySelector("#messages")?.append(item);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(input.value) };
  const response = await fetch(`/messages?${query}`, request).catch(() => null);
  if (response?.ok) form.reset();
  showStatus(response?.ok ? `Connected as ${user}` : "The message was not sent; see the server's log.", true);
});

try {
  const connection = new signalR.HubConnectionBuilder().withUrl(`/chat?${query}`).withAutomaticReconnect().build();
  connection.on("message", showMessage);
  connection.onreconnecting(() => showStatus("Reconnecting…", false));
  connection.onreconnected(() => showStatus(`Connected as ${user}`, true));
  connection.onclose(() => showStatus("Disconnected. Reload the page to try again.", false));
  await connection.start();
  showStatus(`Connected as ${user}`, true);
} catch (error) {
  showStatus(`Cannot connect: ${error}`, false);
}

export {};
