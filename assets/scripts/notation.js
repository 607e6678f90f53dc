// Numbers and times as people write them. An `origin` is the date of time 0, in milliseconds, or
// null. It is on the logger's own clock, which is shown unchanged by taking it for UTC.
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ")
const HOUR = 3600, DAY = 86400

function writePower(value) {
  const [digits, power] = value.toExponential().split("e")
  const raised = [...String(Number(power))].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("")
  return `${digits === "1" ? "" : `${digits.replace("-", "−")} × `}10${raised}`
}

function writeNumber(number, digits) {
  const value = Number(number.toPrecision(digits)), size = Math.abs(value)
  return size && (size < 1e-4 || size >= 1e6) ? writePower(value) : String(value).replace("-", "−")
}

function partsOfDate(seconds, origin) {
  const date = new Date(Math.round(origin + 1000 * seconds)), month = MONTHS[date.getUTCMonth()]
  const clock = date.toISOString().slice(11, 23).replace(/\.?0*$/, "").padEnd(8, "0")
  return {clock, day: `${date.getUTCDate()} ${month}`, month, year: date.getUTCFullYear()}
}

function writeTime(seconds, origin) {
  if (origin === null) {
    const [size, unit] = seconds >= 2 * DAY ? [DAY, "days"] : seconds >= HOUR ? [HOUR, "h"] : [1, "s"]
    return `${writeNumber(seconds / size, 4)} ${unit}`
  }
  const {clock, day, year} = partsOfDate(seconds, origin)
  return `${day} ${year}, ${clock}`
}
