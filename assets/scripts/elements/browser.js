// The address bar, downloads, and what the page says of its own state.
const viewIn = (query) => new URLSearchParams(query).get("view")

export function render({model, el, screen}) {
  el.innerHTML = `
    <div class="busy" role="progressbar" aria-label="Computing"></div>
    <div class="notices" role="status"></div>
    <div class="lost" hidden role="alert">
      <span>The connection to the server is lost. Reloading brings back your settings.</span>
      <button class="primary">Reload</button>
    </div>`
  const [busy, notices, lost] = el.children
  lost.querySelector("button").onclick = () => location.reload()
  screen.on("lost", () => lost.hidden = false)
  model.follow("notices", () => notices.replaceChildren(...model.notices.map((text) => make("p", {}, text))))

  const showBusy = () => busy.hidden = Boolean(screen.bokeh) && !model.busy
  model.follow("busy", showBusy)
  screen.on("connected", showBusy)

  // Only a change of view makes history: Back should not undo a slider's every move.
  let opening = true
  function showAddress() {
    if (model.query === null || !screen.bokeh) return
    const address = location.pathname + (model.query && `?${model.query}`)
    if (opening || viewIn(model.query) === viewIn(location.search)) history.replaceState(null, "", address)
    else history.pushState(null, "", address)
    opening = false
  }
  model.on("query", showAddress)
  screen.on("connected", showAddress)
  addEventListener("popstate", () => model.query === null || screen.emit("back", viewIn(location.search)))

  model.on("message", ({filename, data}) => {
    const link = make("a", {href: URL.createObjectURL(new Blob([data.buffer ?? data])), download: filename})
    link.click()
    setTimeout(() => URL.revokeObjectURL(link.href), 10000)
  })
}
