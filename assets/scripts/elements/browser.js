export function render({model, view}) {
  const root = document.documentElement
  document.head.appendChild(document.createElement("style")).textContent = model.page_style

  // In JupyterLab, typing in a control would also set off the notebook's shortcuts.
  view.root.el.dataset.lmSuppressShortcuts = true

  const box = document.createElement("div")
  box.innerHTML = `
    <div class="busy" hidden role="progressbar" aria-label="Computing"></div>
    <div class="lost" hidden role="alert">
      <span>The connection to the server is lost. Reloading brings back your settings.</span>
      <button class="primary">Reload</button>
    </div>`
  const [busy, lost] = box.children
  lost.querySelector("button").onclick = () => location.reload()
  view.model.document.on_event("connection_lost", () => lost.hidden = false)

  const follow = () => {
    root.dataset.mvTheme = model.theme
    root.dataset.mvPresent = model.present
    busy.hidden = !model.busy
    if (model.query === null) return
    // Replace, not push: Back should leave the page, not undo a slider's every move.
    history.replaceState(null, "", location.pathname + (model.query && `?${model.query}`))
  }
  model.on(["query", "theme", "present", "busy"], follow)
  follow()

  // On a narrow screen the sidebar would cover the page, so it opens only when asked.
  const placeSidebar = () => view.root.model.data.sidebar_open = model.sidebar && innerWidth >= 900
  model.on("sidebar", placeSidebar)
  setTimeout(placeSidebar)

  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape" && model.present) model.present = false
  })

  model.on("msg:custom", ({filename, data}) => {
    const link = document.createElement("a")
    link.href = URL.createObjectURL(new Blob([data.buffer ?? data]))
    link.download = filename
    link.click()
    setTimeout(() => URL.revokeObjectURL(link.href), 10000)
  })
  return box
}
