// Redraw a copy of the plot as vectors, black on white at print size, and download it.
export default async ({plot}) => {
  const {Document} = Bokeh.require("document")
  const {add_document_standalone} = Bokeh.require("embed/standalone")
  const copy = plot.clone()
  copy.setv({
    output_backend: "svg", sizing_mode: "fixed", width: 760, height: 460, toolbar_location: null,
    background_fill_color: "white", border_fill_color: "white", min_border_right: 20,
  })
  for (const axis of ["x_range", "y_range"]) {
    const {start, end} = plot[axis]
    if (copy[axis].type === "DataRange1d") copy[axis].setv({start, end})
  }
  const type = (...parts) => Object.fromEntries(parts.flatMap((part) => [
    [`${part}text_color`, "black"],
    [`${part}text_font`, "Helvetica, Arial, sans-serif"],
    [`${part}text_font_size`, "14px"],
  ]))
  for (const model of copy.references()) {
    if (model.type.endsWith("Axis")) {
      model.setv({
        ...type("axis_label_", "major_label_"), axis_line_color: "black", axis_line_alpha: 1,
        major_tick_line_color: "black", major_tick_line_alpha: 1,
      })
    } else if (model.type === "Grid" && model.grid_line_color != null) {
      model.grid_line_color = "#e5e5e5"
    } else if (model.type === "Title") {
      model.setv(type(""))
    } else if (model.type === "Legend") {
      const items = model.items.filter((item) => item.visible)
      model.setv({
        ...type("label_"), visible: true, location: "top_left", orientation: "horizontal",
        nrows: Math.max(1, Math.ceil(items.length / 3)), items, spacing: 8,
        border_line_color: null, background_fill_color: null,
      })
      if (copy.center.includes(model)) {
        copy.setv({center: copy.center.filter((m) => m !== model), above: [...copy.above, model]})
      }
    }
  }
  const stage = document.body.appendChild(document.createElement("div"))
  stage.style.cssText = "position: fixed; left: -9999px; top: 0"
  const page = new Document()
  page.add_root(copy)
  const views = await add_document_standalone(page, stage)
  const view = views.get_one(copy)
  await view.ready
  const svg = view.export("svg").ctx.get_serialized_svg(true)
  views.clear()
  stage.remove()
  const link = document.createElement("a")
  link.href = URL.createObjectURL(new Blob([svg], {type: "image/svg+xml"}))
  link.download = `${plot.name}.svg`
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 10000)
}
