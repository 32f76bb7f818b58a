// Times in the browser, in seconds. Each function resolves when plots with these classes are painted.
window.timing = {
  plots(name) {
    const inside = (node) => node != null && (node.classList?.contains(name) || inside(node.parentNode ?? node.host))
    const views = window.Bokeh?.index ? [...Bokeh.index.all_views()] : []
    return views.filter((view) => view.model.type === "Figure" && inside(view.el))
  },

  async until(condition) {
    while (!condition()) await new Promise((go) => setTimeout(go, 20))
    await new Promise(requestAnimationFrame)
    return performance.now() / 1000
  },

  // From the address being entered.
  opened: (name) => timing.until(() => timing.plots(name).some((view) => view.has_finished())),

  // From the next click, until the browser has put another page in the place of this plot.
  async turned(name) {
    const clicked = await timing.next("pointerup")
    const gone = () => !timing.plots(name).some((view) => view.el.isConnected)
    return await timing.until(() => gone() && Bokeh.index.roots[0].has_finished()) - clicked
  },

  // From the next release of the pointer, until each plot has been sent new data and painted it.
  async redrawn(names) {
    const views = names.map((name) => timing.plots(name)[0])
    const released = await timing.next("pointerup")
    const painted = views.map((view) => new Promise((done) => {
      let fresh = false
      for (const {data_source} of view.model.renderers) {
        data_source.properties.data.change.connect(() => { fresh = true })
      }
      view.repainted.connect(() => fresh && done(performance.now() / 1000))
    }))
    return Math.max(...await Promise.all(painted)) - released
  },

  next: (kind) => new Promise((done) => {
    addEventListener(kind, (event) => done(event.timeStamp / 1000), {once: true, capture: true})
  }),
}
