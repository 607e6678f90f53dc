// A slider for the time at which the law is drawn. The plots move it too, all in the browser.
export function render({model, view}) {
  const label = document.createElement("label")
  label.style.cssText = "display: flex; gap: 0.7em; align-items: center; font: var(--mv-size) var(--mv-font)"
  label.innerHTML = `Time <input type="range" min="0" name="pointer" style="flex: 1; min-width: 0">`
  const input = label.querySelector("input")
  const connect = () => {
    const pointer = view.model.document?.get_model_by_id(model.pointer)
    if (!pointer) return void (view.model.document && setTimeout(connect, 50))
    input.max = pointer.end
    input.value = pointer.value
    input.oninput = () => pointer.value = input.valueAsNumber
    pointer.properties.value.change.connect(() => input.value = pointer.value)
  }
  connect()
  return label
}
