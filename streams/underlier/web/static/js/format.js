// Figures and times for display. Money is worked in BigInt, and rounded only here.

function scaled(text) {
  const [whole, fraction = ""] = text.split(".");
  return [BigInt(whole + fraction), fraction.length];
}

function decimal(units, places) {
  const digits = (units < 0n ? -units : units).toString().padStart(places + 1, "0");
  const point = digits.length - places;
  return `${units < 0n ? "-" : ""}${digits.slice(0, point)}${places ? "." : ""}${digits.slice(point)}`;
}

export function product(a, b) {
  const [[x, p], [y, q]] = [scaled(a), scaled(b)];
  return decimal(x * y, p + q);
}

/** Half away from zero. */
function rounded(text, places) {
  const [units, has] = scaled(text);
  if (has <= places) return decimal(units * 10n ** BigInt(places - has), places);
  const step = 10n ** BigInt(has - places);
  return decimal((units + (units < 0n ? -step : step) / 2n) / step, places);
}

/** To four places, or for a price under a cent to as many as four of its digits need. */
export function priceText(text) {
  const zeros = text.match(/^-?0\.(00+)[1-9]/)?.[1].length;
  return zeros ? rounded(text, zeros + 4).replace(/(\.\d{4}\d*?)0+$/, "$1") : rounded(text, 4);
}

export const grouped = (text) => text.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
export const dollars = (text) => grouped(rounded(text, 2)).replace(/^(-?)/, "$1$$");
export const counted = (count, noun) => `${grouped(String(count))} ${noun}${count === 1 ? "" : "s"}`;

export function age(ms) {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const units = [["y", 31_536_000], ["d", 86_400], ["h", 3600], ["m", 60]];
  const [unit, size] = units.find(([, size]) => seconds >= size) ?? ["s", 1];
  return `${Math.floor(seconds / size)}${unit}`;
}

// Swedish happens to write dates and times as ISO 8601 does.
const newYork = new Intl.DateTimeFormat("sv-SE", {
  timeZone: "America/New_York",
  dateStyle: "short",
  timeStyle: "medium",
});
export const moment = (ts) => newYork.format(ts);
export const clock = (ts) => moment(ts).slice(11);
export const words = (kinds) => kinds.join(", ").replaceAll("_", " ");
const SOURCES = { report: "OCC's report", alpaca: "Alpaca" };
export const sourceWords = (source) => source.split("+").map((name) => SOURCES[name] ?? name).join(" and ");
export const memoName = (memo) => (memo.number ? `#${memo.number}` : memo.id.slice(0, 8));

// Doubts in words. These say that the terms or the price may be wrong, and the rest only that they are old.
export const GRAVE_DOUBTS = {
  "pricer-silent": "the pricer is silent",
  "terms-lost": "its terms are lost",
  "leg-changed": "a leg has changed",
  "memo-missing": "a memo is missing",
  "leg-expired": "a leg has expired",
  "report-differs": "OCC's report differs",
  "amount-pending": "an amount is pending",
  "vendor-differs": "the vendor differs",
  "unread-sentence": "a sentence was not read",
  "report-only": "only OCC's report has it",
  "vendor-only": "only the vendor has it",
};
const DOUBTS = {
  ...GRAVE_DOUBTS,
  "not-listed": "not in OCC's report",
  overdue: "provisional for over 90 days",
  "old-terms": "terms over 39 months old",
};
export const doubtWords = (code) => (Object.hasOwn(DOUBTS, code) ? DOUBTS[code] : code);

// The server's messages are the command line's too. Here they speak of the page's controls.
const CONTROLS = [
  [/(?<=doubt \()[a-z, -]+(?=\))/g, (codes) => codes.split(", ").map(doubtWords).join(", ")],
  [/give --date-order mdy or dmy/g, "choose the Date order"],
  [/give --decimal point or comma/g, "choose the Decimal mark"],
  [/`(?:underlier )?review confirm --multiplier`/g, "confirm it with its multiplier"],
  [/`(?:underlier )?review confirm`(?= the)/g, "confirm"],
  [/`(?:underlier )?review (confirm|dismiss|withdraw)[^`]*`/g, "$1 it"],
  [/\bthe body\b(?= is| did)/g, "the file"],
  [/--date-order\b/g, "“Date order”"],
  [/--decimal\b/g, "“Decimal mark”"],
  [/--held-on\b|^held_on\b/g, "“Held on”"],
  [/--as-of\b|^as_of\b/g, "“Terms as of”"],
  [/--close\b/g, "“At the close”"],
  [/--expiring\b/g, "“Expiry run”"],
  [/--carry-stock\b/g, "“Carry stock”"],
  [/--columns\b/g, "“Columns”"],
  [/--sheet\b/g, "“Sheet”"],
  [/, which --quotes takes/g, ""],
  [/--quote\b/g, "“Prices”"],
];
export const forPage = (message) => CONTROLS.reduce((text, [flag, control]) => text.replace(flag, control), message);
