// What the frame needs of the browser: the address and its history, word of what has been painted,
// and a sign that the server has gone, as a page that has lost its socket otherwise looks alive.
export function render({model, view}) {
  // Bokeh takes a button held for 0.3 s before it moves for a long press, and ignores the drag.
  Bokeh.require("core/ui_gestures").UIGestures.press_threshold = 1e6

  // The sign of a field's description is labelled, but has no role that could carry the label.
  for (const kind of ["focusin", "pointerover"]) {
    addEventListener(kind, (event) => event.composedPath()[0].getRootNode()
      .querySelectorAll?.("span[aria-label]:not([role])")
      .forEach((sign) => sign.setAttribute("role", "img")))
  }

  followHistory(model)
  reportPaints(model, view)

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

// Another page, tab or run is a step for Back. A brush or a keystroke only mends the address.
function followHistory(model) {
  let returns = 0, timer = null
  function write(stepping) {
    if (model.returned < returns) return
    const [was, is] = [location.search, model.query].map((query) => new URLSearchParams(query))
    const moved = ["page", "tab", ...(was.has("run") ? ["run"] : [])]
      .some((key) => was.get(key) !== is.get(key))
    const address = model.query ? `?${model.query}` : location.pathname
    history[stepping && moved ? "pushState" : "replaceState"](null, "", address)
  }
  // One click may change the run and then the page.
  model.on("query", () => { clearTimeout(timer); timer = setTimeout(write, 30, true) })
  model.on("returned", () => write(false))
  addEventListener("popstate", () => model.send_msg({query: location.search, count: ++returns}))
  write(false)
}

// Says when all that the server sent before it asked has been drawn.
function reportPaints(model, view) {
  const frame = () => new Promise(requestAnimationFrame)
  async function answer() {
    const {asked} = model, patience = performance.now() + 3000
    do await frame(); while (!view.root.has_finished() && performance.now() < patience)
    await frame()
    model.painted = Math.max(asked, model.painted)
  }
  model.on("asked", answer)
  answer()
}
