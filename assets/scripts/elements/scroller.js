// Scrolls the dashboard's own area to its top, and leaves a notebook around it alone.
export function render({model, view}) {
  model.on("msg:custom", () => {
    for (let node = view.el; node && node !== view.root.el; node = node.parentNode ?? node.host) {
      if (node.scrollTop) node.scrollTop = 0
    }
  })
}
