// Times a gesture in the browser: from the release of the pointer until each of these plots has
// been sent new data and painted it. `timing()` then gives the seconds.
(plots) => {
  const views = plots.map((name) => [...Bokeh.index.all_views()].find(
    (view) => view.model.type === "Figure" && view.model.css_classes.includes(name)))
  const fresh = new Set(), painted = new Map(), slots = []
  const listen = (signal, slot) => { signal.connect(slot); slots.push([signal, slot]) }
  let released = null
  addEventListener("pointerup", (event) => { released = event.timeStamp }, {once: true, capture: true})
  for (const view of views) {
    for (const {data_source} of view.model.renderers) {
      listen(data_source.properties.data.change, () => released && fresh.add(view))
    }
    listen(view.repainted, () => {
      if (fresh.has(view) && !painted.has(view)) painted.set(view, performance.now())
    })
  }
  window.timing = () => {
    if (painted.size < views.length) return null
    slots.forEach(([signal, slot]) => signal.disconnect(slot))
    return (Math.max(...painted.values()) - released) / 1000
  }
}
