// The curl command of a view, and the buttons that copy.

import { byId, element, say } from "./dom.js";
import { hasKey } from "./key.js";

export function showCommand({ view, source, target, method, radius }) {
  const pair = (route, by) =>
    curl(`${route}?${new URLSearchParams({ source, target, method: by })}`);
  const commands = {
    route: () => pair("distance", method),
    tree: () => pair("route", "tree"),
    clusters: () => pair("distance", "ramsey"),
    within: () => curl("within", { sources: [source], max_distance: radius ?? 0, method }),
  };
  say("command", commands[view]());
}

export function offerCopies(link) {
  offerCopy(byId("copy-command"), () => byId("command").textContent);
  offerCopy(byId("copy-link"), link);
}

function curl(path, body) {
  const parts = [`curl ${quoted(new URL(`v1/${path}`, location.href).href)}`];
  if (hasKey()) parts.push('-H "Authorization: Bearer $API_KEY"');
  if (body) parts.push("-H 'Content-Type: application/json'", `-d ${quoted(spaced(body))}`);
  return parts.join(" \\\n  ");
}

/** With spaces at which a long line can wrap. */
const spaced = (body) => JSON.stringify(body, null, 1).replace(/\n */g, " ");

/** For a POSIX shell. */
const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function offerCopy(button, text) {
  const label = button.textContent;
  const restore = () => (button.textContent = label);
  let timer;
  button.addEventListener("click", async () => {
    restore();
    button.textContent = (await copy(text())) ? "Copied" : "Could not copy";
    button.focus();
    clearTimeout(timer);
    timer = setTimeout(restore, 1500);
  });
}

async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // There is no clipboard API over plain HTTP, except on localhost.
    const field = byId("share").appendChild(element("textarea", { value: text, readOnly: true }));
    field.select();
    const copied = document.execCommand("copy");
    field.remove();
    return copied;
  }
}
