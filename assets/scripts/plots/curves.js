// What the plots of θ̂ᵏ(t) draw. The sources hold one column for each step, named by its k.

/** @param {CurveModels} models */
function columns({curves, clock, pointer}) {
  const rows = curves.data.t.length
  const step = (source, ago) => {
    const last = source.data.steps[0]
    return source.data[Math.min(clock.value, last) - ago] ?? new Float32Array(source.data.t.length).fill(NaN)
  }
  const pointed = () => {
    const t = curves.data.t
    const wanted = t[0] + pointer.value / pointer.end * (t[rows - 1] - t[0])
    const after = Math.max(t.findIndex((one) => one >= wanted), 0)
    return after && wanted - t[after - 1] < t[after] - wanted ? after - 1 : after
  }
  const band = (side) => Float64Array.from(
    step(curves, 0), (theta, i) => theta * Math.exp(side * curves.data[side > 0 ? "above" : "below"][i]))
  // log θ̂ is normally distributed, so the values are θ̂·exp(z·error).
  const bell = (thetas, zs, error = "error") => Float64Array.from(
    zs, (z) => thetas[pointed()] * Math.exp(z * curves.data[error][pointed()]))
  const peak = (error) => 1 / (curves.data[error][pointed()] * Math.sqrt(2 * Math.PI))
  // With no law at all, the marks and the words still need a height.
  const tallest = () => Math.max(peak("error") || 0, peak("kept_error") || 0) || 1
  const density = (zs, error = "error") => Float64Array.from(zs, (z) => peak(error) * Math.exp(-z * z / 2))
  const final = () => curves.data[curves.data.steps[0]]
  return {step, pointed, band, bell, tallest, density, final}
}

module.exports = {columns}
