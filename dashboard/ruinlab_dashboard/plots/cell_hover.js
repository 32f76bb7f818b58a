// The body of a CustomJSHover. Its digits follow `formatting.with_interval`: no more than the
// interval supports.
const [scale, sign] = reading === "amount" ? [1, ""] : [100, "%"]
const [middle, low, high] = ["value", "low", "high"].map(
  (name) => scale * source.data[name][special_vars.index])
const short = (x, digits) => x.toLocaleString("en-US", {maximumSignificantDigits: digits})
const roundedUp = (x) => {
  const step = 10 ** Math.floor(Math.log10(x))
  return Math.ceil(x / step) * step
}

if (reading === "solved") {
  if (Number.isNaN(middle)) return "too small to tell"
  const error = ((high - low) / 2).toExponential(0)
  return `${short(middle, 5)}% ± ${error}`
}
if (Number.isNaN(middle)) {
  if (reading === "ruin") return `below ${short(roundedUp(high), 1)}%: no path was ruined`
  if (reading === "survival") return `above ${short(100 - roundedUp(100 - low), 12)}%`
  return reading === "amount" ? "no path was ruined" : "none"
}
if (!(high > low)) return short(middle, 3) + sign

const places = -Math.floor(Math.log10((high - low) / 4))
const digits = Math.min(Math.max(places, 0), 20)
const fixed = (x) => (Math.round(x * 10 ** places) / 10 ** places)
  .toLocaleString("en-US", {minimumFractionDigits: digits, maximumFractionDigits: digits})
return `${fixed(middle)}${sign} (95% interval ${fixed(Math.max(low, 0))}–${fixed(high)})`
