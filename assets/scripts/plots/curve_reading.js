// The time under the pointer, and θ̂ᵏ at that time with its band, in words. If there is no law, why.
const {writeNumber} = require("../numbers.js")
const {HOUR, partsOfDate, writeTime} = require("../times.js")
const {columns} = require("./curves.js")

/** @param {Source} curves @param {number} t */
function when({data}, t) {
  const origin = data.start[0]
  if (Number.isNaN(origin)) return `t = ${data.seconds?.[0] ? writeTime(t, null) : writeNumber(t, 4)}`
  const {day, clock} = partsOfDate(t, origin), long = data.t.at(-1) - data.t[0] > 2 * HOUR
  return `${day}, ${clock.slice(0, long ? 5 : 8)}`
}

/** @param {Source} curves @param {number} row @param {number} final θ̂ of the last step */
function whyNoLaw({data}, row, final) {
  if (Number.isNaN(data.error[row])) return "No law: the fit has no interval."
  return final === 0 ? "No law: the estimate is 0 here." : ""
}

/** @param {CurveModels} models */
function reading(models) {
  const {curves} = models, {step, band, pointed, final} = columns(models), row = pointed()
  const [theta, below, above] = [step(curves, 0), band(-1), band(1)].map((values) => values[row])
  // Where θ̂ is 0 the band is not a multiple of it.
  const ceiling = curves.data.ceiling[row], [low, high] = ceiling > 0 ? [0, ceiling] : [below, above]
  const ends = high > 0 ? ` (${writeNumber(low, 3)} to ${writeNumber(high, 3)})` : ""
  const kept = curves.data.kept[row]
  return [
    `${when(curves, curves.data.t[row])}:  ${writeNumber(theta, 3)}${ends}`,
    kept >= 0 && `kept ${writeNumber(kept, 3)}`,
    whyNoLaw(curves, row, final()?.[row]),
  ].filter(Boolean).join("\n")
}

module.exports = {reading}
