const {targetOf} = require("../dom.js")

const ICONS = {
  reset: "M5 5h2.5v14H5zM19 5v14L9 12z",
  back: "M15.5 5 17 6.5 11.5 12l5.5 5.5-1.5 1.5-7-7z",
  play: "M7 4.5v15L19.5 12z",
  pause: "M6 5h4v14H6zM14 5h4v14h-4z",
  step: "M8.5 5 7 6.5l5.5 5.5L7 17.5 8.5 19l7-7z",
  end: "M16.5 5H19v14h-2.5zM5 5v14l10-7z",
}
const AIMS = ["solves for the hidden mean path", "finds the best θ, given that mean"]
const PLAY_INTERVAL = 700
const SEND_DELAY = 250

/** @type {(icon: keyof typeof ICONS, label: string) => string} */
const face = (icon, label) =>
  `<svg viewBox="0 0 24 24" aria-hidden="true"><path d="${ICONS[icon]}"/></svg><span>${label}</span>`

/** @param {string} tex */
function typeset(tex) {
  const piece = document.createElement("span")
  // The font's prime is raised already. Set as a superscript, it would be a speck.
  window.katex?.render(tex.replaceAll("'", "\\text{′}"), piece, {output: "mathml", strict: false})
  return piece
}

/** @param {Context<"stepper">} context */
function render({model, el, screen}) {
  el.innerHTML = `
    <div class="bar" role="group" aria-label="Step through the EM">
      <div class="buttons">
        <button id="reset" title="Go back to the start, k = 0">${face("reset", "Reset")}</button>
        <button id="back" title="Undo one step">${face("back", "Back")}</button>
        <button id="play" class="primary" title="Take the steps one after another"></button>
        <button id="step" title="Take one E-step and one M-step">${face("step", "Step")}</button>
        <button id="end" title="Jump to the last step">${face("end", "Run to the end")}</button>
      </div>
      <input id="slider" type="range" min="0" aria-label="Step k" title="Drag through the steps">
      <div id="status" role="status"><b id="count"></b> <span id="words"></span></div>
    </div>
    <div class="formulas">
      <div><h2>E-step <span id="aim-e"></span></h2><div id="e"></div></div>
      <div><h2>M-step <span id="aim-m"></span></h2><div id="m"></div></div>
      <p id="keys">Keys: → step, ← back, space play or pause, Home reset, End run, Esc leave</p>
    </div>`
  const named = /** @type {NodeListOf<HTMLElement>} */ (el.querySelectorAll("[id]"))
  const ui = Object.fromEntries([...named].map((node) => [node.id, node]))
  const slider = el.querySelector("input")
  const last = () => Math.max(model.frames.length - 1, 0)
  const written = {e: "", m: ""}
  let k = 0, chosen = 0, player = null, sendTimer = null

  function setClock() {
    const clock = /** @type {Slider} */ (screen.bokeh?.get_model_by_id(model.clock))
    if (clock) clock.value = k
    screen.step = k
    screen.emit("step")
  }

  function draw(step) {
    k = Math.max(0, Math.min(step, last()))
    const frame = model.frames[k]
    if (!frame) return
    setClock()
    slider.max = String(last())
    slider.valueAsNumber = k
    ui.count.textContent = `k = ${k} of ${last()}`
    ui.words.textContent = frame.status
    ui.m.classList.toggle("values", Boolean(frame.aims))  // a typed equation's has no fraction
    for (const [i, part] of ["e", "m"].entries()) {
      ui[`aim-${part}`].textContent = (frame.aims ?? AIMS)[i]
      const tex = `${Boolean(window.katex)} ${frame[part]}`  // a drag seldom changes the first step
      if (written[part] !== tex) ui[part].replaceChildren(...frame[part].map(typeset))
      written[part] = tex
    }
    ui.reset.ariaDisabled = ui.back.ariaDisabled = String(k === 0)
    ui.step.ariaDisabled = ui.end.ariaDisabled = String(k === last())
  }

  function go(step) {
    draw(step)
    clearTimeout(sendTimer)
    // At the end, stay at the end when a new setting takes more steps.
    chosen = k > 0 && k === last() ? model.last_step : k
    sendTimer = setTimeout(() => {
      sendTimer = null
      model.set("k", chosen)
    }, SEND_DELAY)
  }

  function pause() {
    clearInterval(player)
    player = null
    ui.play.innerHTML = face("play", "Play")
  }

  function play() {
    ui.play.innerHTML = face("pause", "Pause")
    const advance = () => {
      go(k + 1)
      if (k === last()) pause()
    }
    player = setInterval(advance, PLAY_INTERVAL)
    if (k === last()) go(0)
    else advance()
  }

  const jump = (to) => () => {
    pause()
    go(to())
  }
  ui.reset.onclick = jump(() => 0)
  ui.back.onclick = jump(() => k - 1)
  ui.step.onclick = jump(() => k + 1)
  ui.end.onclick = jump(last)
  slider.oninput = jump(() => slider.valueAsNumber)
  ui.play.onclick = () => player ? pause() : play()

  const keys = {
    ArrowRight: ui.step, PageDown: ui.step, ArrowLeft: ui.back, PageUp: ui.back,
    " ": ui.play, Home: ui.reset, End: ui.end,
  }
  document.addEventListener("keydown", (event) => {
    const target = targetOf(event)
    // A presenter's remote sends Page Up and Page Down, wherever the focus was left.
    const typing = target.matches?.("input, select, textarea, [role=slider]") && !event.key.startsWith("Page")
    if (!model.keys || !el.checkVisibility() || typing || event.ctrlKey || event.metaKey || event.altKey) return
    if (!keys[event.key]) return
    event.preventDefault()
    event.stopPropagation()
    if (event.key === " ") target.blur?.()  // or the space would also press the focused button
    keys[event.key].click()
  }, true)

  const showKeys = () => ui.keys.hidden = !model.keys
  model.on("keys", showKeys)
  model.on("frames", () => draw(sendTimer ? chosen : model.k))
  model.on("clock", setClock)
  screen.on("plots", setClock)
  screen.on("katex", () => draw(k))
  model.on("k", () => Math.min(model.k, last()) === k || draw(model.k))
  showKeys()
  pause()
  draw(model.k)
}

module.exports = {render}
