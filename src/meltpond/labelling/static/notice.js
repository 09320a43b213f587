// The bar that says what has gone wrong, and offers what can be done about it.

import { $, element } from "./dom.js";

/** `choices` maps a button's title to its action. `owner` may later take the notice down. */
export function showNotice(text, choices = { Dismiss: hideNotice }, owner = "") {
  const buttons = Object.entries(choices).map(([title, action]) =>
    element("button", { onclick: reporting(() => action()) }, title),
  );
  $("notice").replaceChildren(element("span", {}, text), ...buttons);
  $("notice").dataset.owner = owner;
  $("notice").hidden = false;
}

export function hideNotice(owner = undefined) {
  if (owner === undefined || owner === $("notice").dataset.owner) $("notice").hidden = true;
}

/** The action, with any failure shown on the page. */
export function reporting(action) {
  return async (...values) => {
    try {
      await action(...values);
    } catch (error) {
      showNotice(error.message);
    }
  };
}
