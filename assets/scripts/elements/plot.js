// A Bokeh plot as a layout of its own, so that nothing else on the page makes Bokeh measure it.
const NEAR = "150px"  // a plot so close to the screen counts as on it
const MOST_FRAMES = 60  // for which one plot may hold up the next
const unbuilt = new Set()
let building = false, wake = null

// One at a time, so that each shows as soon as it can. Those on screen come first.
async function buildInTurn() {
  if ([...unbuilt].some((one) => one.onScreen)) wake?.()
  if (building) return
  building = true
  try {
    for (;;) {
      let area = [...unbuilt].find((one) => one.onScreen)
      if (!area) {
        // The rest of the view is got ready for scrolling, but only while nothing else goes on.
        await new Promise((resolve) => setTimeout(wake = resolve, 60))
        const shown = [...unbuilt].filter((one) => one.el.checkVisibility())
        area = shown.find((one) => one.onScreen) ?? shown[0]
      }
      if (!area) return
      unbuilt.delete(area)
      await area.build()
    }
  } finally {
    building = false
  }
}

export function render({model, el, screen}) {
  let view = null, paused = false
  const wanted = () => model.plot && screen.bokeh?.get_model_by_id(model.plot)
  const markIfBehind = () => el.ariaBusy = Boolean(model.plot) && model.plot !== view?.model.id

  function pauseIfOffScreen() {
    if (!view || paused === !area.onScreen) return
    paused = !area.onScreen
    if (paused) view.pause()
    else view.unpause()
  }

  function clear() {
    if (view) Bokeh.index.delete(view)
    view?.remove()
    view = null
    paused = false
    el.replaceChildren()
  }

  async function build() {
    const plot = wanted()
    if (!plot) return
    const fresh = await screen.bokeh.views_manager.build_view(plot)
    if (plot !== wanted() || !el.isConnected) return fresh.remove()
    const poster = el.querySelector(".poster")
    clear()
    el.append(poster ?? "")
    view = fresh
    view.build(el)
    Bokeh.index.add(view)
    // Not `fresh.ready`, which never settles if Bokeh has merged two requests to paint.
    for (let frame = 0; frame < MOST_FRAMES; frame++) {
      await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
      if (view !== fresh || fresh.has_finished() || !el.checkVisibility()) break
    }
    poster?.remove()
    markIfBehind()
    pauseIfOffScreen()
  }

  function follow() {
    el.style.height = model.height ? `${model.height}px` : ""
    el.toggleAttribute("data-fills", Boolean(model.plot) && !model.height)
    markIfBehind()
    if (!model.plot) clear()
    else if (wanted() && view?.model !== wanted()) {
      unbuilt.add(area)
      buildInTurn()
    }
  }

  const area = {el, build, onScreen: false}
  const watcher = new IntersectionObserver((entries) => {
    area.onScreen = entries.at(-1).isIntersecting
    pauseIfOffScreen()
    buildInTurn()
  }, {rootMargin: NEAR, scrollMargin: NEAR})
  const repaint = () => view?.request_layout(true)

  el.innerHTML = model.poster
  watcher.observe(el)
  model.follow(["plot", "height"], follow)
  screen.on("plots", follow)
  screen.on("restyled", repaint)
  model.on("removed", () => {
    unbuilt.delete(area)
    watcher.disconnect()
    screen.off("plots", follow)
    screen.off("restyled", repaint)
    clear()
  })
}
