// The only ways in which the page makes content. Strings become text, never markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Give an element its text, and hide it if there is none. */
export function say(id, text) {
  const target = byId(id);
  target.hidden = !text;
  // Screen readers announce a live region whenever it is written to.
  if (target.textContent !== (text || "")) target.textContent = text || "";
}
