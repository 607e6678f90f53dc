// The campaign's table. File names and messages are set as text, never as markup.
const PAGE = 100;

function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.className = className;
  return element;
}

function addNotes(cell, line) {
  if (line.verdict === "failed") return add(cell, "span", line.notes[0]);
  if (!line.notes.length) return;
  const details = add(cell, "details");
  add(details, "summary", line.notes.length === 1 ? "1 note" : `${line.notes.length} notes`);
  for (const note of line.notes) add(details, "p", note);
}

export function render({ model, el }) {
  const region = add(el, "div", "", "scroll");
  Object.assign(region, { tabIndex: 0, role: "region", ariaLabel: "The campaign's windows" });
  const table = add(region, "table");
  const head = add(add(table, "thead"), "tr");
  const body = add(table, "tbody");
  const more = add(el, "button");
  let limit = PAGE;

  function addLine(line, index) {
    const row = document.createElement("tr");
    const open = add(add(row, "td"), "button", line.label);
    open.title = "Open in the Fit view";
    open.onclick = () => model.send_msg(index);
    add(row, "td", line.estimate, line.apparent ? "apparent" : "").title = line.apparent;
    add(add(row, "td"), "span", line.verdict, `badge ${line.verdict}`);
    add(row, "td", line.when);
    for (const [name, text] of line.extras) add(row, "td", text, "extra").dataset.name = name;
    addNotes(add(row, "td"), line);
    return row;
  }

  // Rows that have not changed stay in place, and keep their focus and their open notes.
  function draw() {
    head.replaceChildren();
    for (const name of model.header) add(head, "th", name).scope = "col";
    const lines = model.lines.slice(0, limit);
    while (body.rows.length > lines.length) body.lastChild.remove();
    lines.forEach((line, index) => {
      const old = body.rows[index];
      const key = JSON.stringify(line);
      if (old?.key === key) return;
      const row = Object.assign(addLine(line, index), { key });
      old ? old.replaceWith(row) : body.append(row);
    });
    more.hidden = model.lines.length <= limit;
    more.textContent = `Show more (${model.lines.length - limit} left)`;
  }

  more.onclick = () => {
    limit += 5 * PAGE;
    draw();
  };
  model.on(["header", "lines"], draw);
  model.on("redraws", () => requestAnimationFrame(() => setTimeout(() => model.send_msg("drawn"))));
  draw();
}
