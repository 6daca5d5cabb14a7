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
export function rounded(text, places = 4) {
  const [units, has] = scaled(text);
  if (has <= places) return decimal(units * 10n ** BigInt(places - has), places);
  const step = 10n ** BigInt(has - places);
  return decimal((units + (units < 0n ? -step : step) / 2n) / step, places);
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
export const memoName = (memo) => (memo.number ? `#${memo.number}` : memo.id.slice(0, 8));
