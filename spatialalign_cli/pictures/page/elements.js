"use strict";
// Making elements, and writing numbers. Text only ever goes in as text.

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const isMissing = (value) => value === null || value === undefined;

function format(value) {
  if (isMissing(value)) return "";
  if (typeof value !== "number") return value;
  const digits = Number.isInteger(value) || Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  return value.toLocaleString("en-US", digits);
}

const between = (low, high) => (isMissing(low) || isMissing(high) ? "" : `${format(low)} to ${format(high)}`);
const briefly = (names, most) => names.slice(0, most).join("; ") + (names.length > most ? ` and ${names.length - most} more` : "");

// Gives the largest of 1, 2, 5, 10, 20 and so on that is not over `most`.
function roundNumber(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((digit) => digit * power <= most) ?? 1);
}
