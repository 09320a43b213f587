// Keys press the buttons, and move the sliders, that name them: so every key is on the page.

function nameOf(event) {
  // By its place, since some keyboards need Shift for a digit.
  if (/^Digit[1-9]$/.test(event.code) && !event.shiftKey && !event.altKey) {
    return event.ctrlKey || event.metaKey ? "" : event.code.at(-1);
  }
  const key = event.key.toLowerCase();
  const isAltGraph = event.ctrlKey && event.altKey;
  if (isAltGraph || !(event.ctrlKey || event.metaKey)) return key;
  return event.shiftKey ? `ctrl+shift+${key}` : `ctrl+${key}`;
}

function find(attribute, name) {
  return [...document.querySelectorAll(`[${attribute}]`)].find(
    (control) =>
      control.getAttribute(attribute).split(" ").includes(name) && !control.closest("[hidden]"),
  );
}

/** Take a key away from the control that has it, so that another may have it. */
export function freeKey(key) {
  for (const attribute of ["data-keys", "data-lower", "data-higher"]) {
    for (const control of document.querySelectorAll(`[${attribute}="${key}"]`)) {
      control.removeAttribute(attribute);
      const shown = (control.closest("label") ?? control).querySelectorAll("kbd");
      [...shown].find(({ textContent }) => textContent === key)?.remove();
    }
  }
}

function slide(slider, direction) {
  slider.valueAsNumber += direction * Number(slider.dataset.stride);
  slider.dispatchEvent(new Event("input"));
}

export const isTyping = (event) => event.target.matches("input[type=text]");

export function listenToKeys() {
  addEventListener("keydown", (event) => {
    const name = nameOf(event);
    // A control that was reached with Tab keeps the keys that work it.
    const isControl = event.target.matches("button, input");
    if (isTyping(event) || (isControl && (name === "enter" || name.startsWith("arrow")))) return;
    const button = find("data-keys", name);
    const [lower, higher] = [find("data-lower", name), find("data-higher", name)];
    if (!(button || lower || higher)) return;
    event.preventDefault();
    if (!button) slide(lower ?? higher, lower ? -1 : 1);
    else if (!event.repeat || "repeats" in button.dataset) button.click();
  });
  // One that was clicked must not keep them.
  addEventListener("pointerup", () => {
    if (document.activeElement.matches("button, [type=range]")) document.activeElement.blur();
  });
}

/** Tell `onChange` when a key goes down and comes up again. */
export function whileHeld(key, onChange) {
  const listener = (isDown) => (event) => {
    if (event.key.toLowerCase() !== key || isTyping(event) || event.ctrlKey || event.metaKey) return;
    if (key === " " && event.target.matches("button")) return;
    event.preventDefault();
    if (!event.repeat) onChange(isDown);
  };
  addEventListener("keydown", listener(true));
  addEventListener("keyup", listener(false));
  addEventListener("blur", () => onChange(false));
}
