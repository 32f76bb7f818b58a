// Cells are set through textContent only, so nothing in them is ever read as markup.
export function render({model}) {
  const table = document.createElement("table")

  function fill(row, tag, texts) {
    texts.forEach((text, place) => {
      const cell = row.appendChild(document.createElement(tag))
      cell.textContent = text
      cell.className = model.numeric[place] ? "number" : ""
    })
  }

  function mark() {
    if (!model.selectable) return
    for (const row of table.tBodies[0].rows) {
      row.setAttribute("aria-selected", row.sectionRowIndex === model.selected)
    }
  }

  function draw() {
    table.replaceChildren()
    fill(table.createTHead().insertRow(), "th", model.header)
    const body = table.createTBody()
    model.rows.forEach((texts, place) => {
      const row = body.insertRow()
      fill(row, "td", texts)
      if (!model.selectable) return
      row.tabIndex = 0
      row.onclick = () => { model.selected = place }
      row.onkeydown = (event) => { if (event.key === "Enter") row.click() }
    })
    mark()
  }

  model.on(["header", "rows", "numeric"], draw)
  model.on("selected", mark)
  draw()
  return table
}
