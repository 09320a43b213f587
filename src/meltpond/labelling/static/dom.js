// Finding and making elements. Names from files only ever become text.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const inWords = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

export const percent = (share) => (Number.isFinite(share) ? `${(100 * share).toFixed(1)} %` : "–");

export function setPressed(button, isPressed) {
  button.setAttribute("aria-pressed", isPressed);
}

/** A button for a class, with its colour, and its key if it has one. */
export function classButton({ name, colour }, key, onclick) {
  const swatch = element("span", { className: "swatch" });
  swatch.style.background = colour ? `rgb(${colour})` : "transparent";
  const title = element("span", { className: "title", title: name }, inWords(name));
  const button = element("button", { onclick }, swatch, title);
  if (key) button.append(element("kbd", {}, (button.dataset.keys = key)));
  return button;
}
