// An assessment's results as tables.

import { server } from "./api.js";
import { element, inWords, percent } from "./dom.js";

const TITLES = { mpf: "Melt pond fraction", sic: "Ice concentration" };

const interval = (share) => (share ? `${percent(share.low)} to ${percent(share.high)}` : "–");

function table(caption, head, rows) {
  const line = (tag, [first, ...rest]) =>
    element("tr", {}, element("th", {}, first), ...rest.map((c) => element(tag, {}, String(c))));
  const body = rows.map((row) => line("td", row));
  return element("table", {}, element("caption", {}, caption), line("th", head), ...body);
}

export function summaryOf({ accuracy, pixels, confusion, fractions, people, agreement }) {
  const names = server.classes.slice(0, confusion.length).map(({ name }) => inWords(name));
  const parts = [
    element("h2", {}, `Accuracy ${percent(accuracy?.value)}`),
    element("p", {}, `Its 95 % interval is ${interval(accuracy)}, from ${pixels} pixels.`),
    table(
      "Confusion, in pixels",
      ["People ↓ Predicted →", ...names],
      confusion.map((row, i) => [names[i], ...row.map((count) => Number(count.toFixed(1)))]),
    ),
    table(
      "Fractions",
      ["", "Mapped", "Corrected", "95 % interval"],
      Object.entries(fractions).map(([name, { mapped, corrected }]) => [
        TITLES[name] ?? inWords(name),
        ...[percent(mapped), percent(corrected?.value), interval(corrected)],
      ]),
    ),
    table(
      "People",
      ["", "Pixels", "Unsure", "Accuracy", "95 % interval"],
      Object.entries(people).map(([name, own]) => [
        name,
        ...[own.pixels, own.unsure, percent(own.accuracy?.value), interval(own.accuracy)],
      ]),
    ),
  ];
  const pairs = agreement.map((pair) => [
    pair.people.join(" and "),
    ...[pair.pixels, percent(pair.share), pair.kappa?.toFixed(2) ?? "–"],
  ]);
  if (pairs.length) parts.push(table("Agreement", ["", "Pixels", "Agree", "Kappa"], pairs));
  return parts;
}
