// Keeps the address in step with the view, without filling the history, and says when the
// server has gone: a page that has lost its socket otherwise looks alive.
export function render({model, view}) {
  const write = () => history.replaceState(null, "", model.query ? `?${model.query}` : location.pathname)
  model.on("query", write)
  write()

  // Says when all that the server sent before it asked has been drawn.
  const frame = () => new Promise(requestAnimationFrame)
  async function answer() {
    const {asked} = model, patience = performance.now() + 5000
    do await frame(); while (!view.root.has_finished() && performance.now() < patience)
    await frame()
    model.painted = Math.max(asked, model.painted)
  }
  model.on("asked", answer)
  answer()

  const lost = document.createElement("a")
  lost.hidden = true
  lost.href = ""
  lost.setAttribute("role", "alert")
  lost.style.cssText = "color: var(--mui-palette-error-main); font-weight: 700; white-space: nowrap"
  lost.textContent = "No connection to the server: reload"
  view.model.document.on_event("connection_lost", () => { lost.hidden = false })
  view.model.document.on_event("client_reconnected", () => { lost.hidden = true })
  return lost
}
