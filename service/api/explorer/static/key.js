// The API key. It stays in this tab, and goes into no link and no command.

import { byId, say } from "./dom.js";

const STORED_AS = "ramsey-oracle-key";

let key = withStorage((storage) => storage.getItem(STORED_AS));

export const hasKey = () => Boolean(key);

export function authorization() {
  // A header holds bytes, and the server's file of keys is UTF-8.
  const bytes = String.fromCharCode(...new TextEncoder().encode(key));
  return key ? { Authorization: `Bearer ${bytes}` } : {};
}

export function askForKey(onEntered) {
  const [dialog, field] = [byId("key-dialog"), byId("key")];
  say("key-note", key ? "The server refused that key." : "It is kept until you close this tab.");
  byId("key-form").onsubmit = (event) => {
    event.preventDefault();
    key = field.value.trim();
    field.value = "";
    withStorage((storage) => storage.setItem(STORED_AS, key));
    dialog.close();
    onEntered();
  };
  if (!dialog.open) dialog.showModal();
}

/** A browser that blocks cookies throws at the mere mention of storage. */
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}
