// Draws the fields that Form describes. The server parses and checks every value.
const LOG_STOPS = [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8]

function stops([low, high], step) {
  const round = (x) => Number(x.toPrecision(10))
  if (step) {
    return Array.from({length: Math.round((high - low) / step) + 1}, (_, i) => round(low + i * step))
  }
  const values = []
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
    values.push(...LOG_STOPS.map((stop) => round(stop * 10 ** power)))
  }
  return values.filter((value) => value >= low && value <= high)
}

// A power of ten is read as 10⁻⁵, and edited as 1e-5.
const forReading = (text) => /^-?[\d.]+e[-+]?\d+$/.test(text) ? writePower(Number(text)) : text

function slider(field, input, send, screen) {
  const values = stops(field.slider, field.step).filter((x) => !field.whole || Number.isInteger(x))
  const range = make("input", {type: "range", min: 0, max: values.length - 1})
  range.ariaLabel = `${field.label} slider`
  const drag = screen.paced(send)
  range.oninput = () => {
    input.write(range.ariaValueText = String(values[range.value]))
    drag(values[range.value])
  }
  range.onpointerdown = () => range.held = true
  range.onpointerup = range.onpointercancel = () => range.held = false
  range.follow = (text) => {
    if (range.held || drag.isBehind()) return false
    const distances = values.map((value) => Math.abs(value - Number(text)))
    range.value = distances.indexOf(Math.min(...distances))
    range.ariaValueText = text
    return true
  }
  return range
}

function build(field, model, screen) {
  const send = (text) => model.send({name: field.name, text: String(text)})
  const input = field.kind === "choice" ? make("select")
    : make("input", {type: field.kind === "switch" ? "checkbox" : "text", autocomplete: "off"})
  const id = input.id = `${field.name}-${model.id}`  // a control may stand in two forms
  input.name = field.name
  input.setAttribute("aria-describedby", `${id}-help ${id}-error`)
  let typing = false
  input.oninput = () => typing = field.kind === "text"
  input.onchange = () => {
    typing = false
    send(field.kind === "switch" ? input.checked : input.value)
  }
  input.onkeydown = (event) => {
    // No change is reported in JupyterLab, which takes Enter, or if the text is as it was.
    if (event.key !== "Enter" || !typing) return
    event.preventDefault()
    input.onchange()
  }
  let written = ""
  input.write = (text) => {
    written = text
    input.value = field.kind === "text" && !input.matches(":focus") ? forReading(text) : text
  }
  input.onfocus = () => {
    if (input.value === written || input.value !== forReading(written)) return
    input.value = written
    input.select()
  }
  input.onblur = () => {
    typing = false
    if (input.value === written) input.write(written)
  }
  const range = field.slider ? slider(field, input, send, screen) : null
  const label = make("label", {htmlFor: id})
  const help = make("p", {className: "help", id: `${id}-help`})
  const error = make("p", {className: "refusal", id: `${id}-error`, role: "alert"})
  const row = make("div", {className: `field ${field.kind}`}, label, input, range ?? "", help, error)
  let options = ""
  row.show = (field) => {
    label.textContent = field.label
    help.textContent = field.help
    error.textContent = field.error
    const isNew = field.asked && !row.classList.contains("asked")
    row.classList.toggle("asked", field.asked)
    if (isNew && innerWidth > 900) setTimeout(() => row.scrollIntoView({block: "nearest"}))
    input.ariaInvalid = field.error !== ""
    if (field.options && options !== (options = JSON.stringify(field.options))) {
      input.replaceChildren(...field.options.map(([value, text]) => new Option(text, value)))
    }
    if (field.kind === "switch") input.checked = field.text === "true"
    else if (!typing && (field.error || (range?.follow(field.text || field.hint) ?? true))) input.write(field.text)
    if (field.kind === "text") input.placeholder = forReading(field.hint)
  }
  return row
}

export function render({model, screen}) {
  const body = make("div", {className: model.inline ? "fields inline" : "fields"})
  const rows = new Map()
  const draw = () => {
    const wanted = model.fields.map((field) => {
      const key = `${field.name} ${field.slider}`  // a slider's ends may follow the record
      if (!rows.has(key)) rows.set(key, build(field, model, screen))
      rows.get(key).show(field)
      return rows.get(key)
    })
    // Rows that stay are never moved, which would take the focus from them.
    for (const row of [...body.children]) if (!wanted.includes(row)) row.remove()
    wanted.forEach((row, i) => row.parentNode || body.insertBefore(row, body.children[i] ?? null))
  }
  model.follow("fields", draw)
  return body
}
