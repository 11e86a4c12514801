"use strict";
// Requests to the daemon, and the token that they may need.

const TOKEN_KEY = "dryerdaq-token";

const byId = (id) => document.getElementById(id);

/** The daemon answered, with a reason. Any other failure of a request is a lost connection. */
class Refusal extends Error {}

// A browser may forbid storage; then the token lasts as long as the tab.
const tokens = (() => {
  try {
    return window.localStorage;
  } catch {
    return {};
  }
})();

let tokenAsked = null;

function askForToken() {
  tokenAsked ??= new Promise((resolve) => {
    const dialog = byId("unlock");
    const form = dialog.querySelector("form");
    form.querySelector(".notice").hidden = !tokens[TOKEN_KEY];
    form.onsubmit = (event) => {
      event.preventDefault();
      tokens[TOKEN_KEY] = form.elements.token.value.trim();
      form.reset();
      dialog.close();
    };
    dialog.onclose = () => {
      tokenAsked = null;
      resolve();
    };
    dialog.showModal();
  });
  return tokenAsked;
}

function authorization() {
  if (!tokens[TOKEN_KEY]) return {};
  // A header takes bytes, not letters.
  const bytes = String.fromCharCode(...new TextEncoder().encode(tokens[TOKEN_KEY]));
  return { Authorization: `Bearer ${bytes}` };
}

/** Posts `body` if there is one. The address is relative, so a proxy may serve any subfolder. */
async function request(address, { body, patienceMs } = {}) {
  for (;;) {
    const isJson = !(body instanceof FormData);
    const response = await fetch(address, {
      method: body ? "POST" : "GET",
      headers: { ...(isJson && { "Content-Type": "application/json" }), ...authorization() },
      body: body && isJson ? JSON.stringify(body) : body,
      signal: patienceMs ? AbortSignal.timeout(patienceMs) : undefined,
    });
    if (response.ok) return response;
    if (response.status !== 401) {
      const { error } = await response.json();
      // A message may begin with a key or a rig's name, whose case must stay.
      throw new Refusal(error.replace(/^t(?=(he|here|his) )/, "T"));
    }
    await askForToken();
  }
}

const ask = async (address, options) => (await request(address, options)).json();

byId("forget").addEventListener("click", () => {
  delete tokens[TOKEN_KEY];
  location.reload();
});
