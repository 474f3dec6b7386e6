// Numbers as words and units. Each of these gives a dash for null, which stands for "not measured".
"use strict";

const kDash = "–";

const threeDigits = (number) => String(Number(number.toPrecision(3)));

function withUnit(number, step, units) {
  if (number === null) return kDash;
  let unit = 0;
  for (; number >= 999.5 && unit < units.length - 1; unit++) number /= step;
  return threeDigits(number) + units[unit];
}

const formatBytes = (bytes) => withUnit(bytes, 1024, [" B", " KiB", " MiB", " GiB", " TiB"]);
const formatRate = (rate) => withUnit(rate && Number(rate.toFixed(2)), 1000, ["", "k", "M", "G"]);
const formatTime = (seconds) => withUnit(seconds && seconds * 1e9, 1000, [" ns", " µs", " ms", " s"]);
const formatCount = (count) => count.toLocaleString("en-US");
const counted = (count, noun) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

// It rounds down, so that only the whole is 100%.
const formatShare = (share) => (share === null ? kDash : `${Math.floor(share * 1000 + 1e-6) / 10}%`);

function formatSpan(seconds) {
  const amounts = {d: seconds / 86400, h: (seconds / 3600) % 24, min: (seconds / 60) % 60, s: seconds % 60};
  const parts = Object.entries(amounts).map(([unit, amount]) => [Math.floor(amount), unit]);
  const first = parts.findIndex(([amount]) => amount > 0);
  if (first < 0) return "0 s";
  return parts.slice(first, first + 2).filter(([amount]) => amount > 0).map((part) => part.join(" ")).join(" ");
}

const formatAddress = (host, port) => (host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`);
