// Reads Bokeh's plots for the tests. Panel draws everything inside shadow trees.
window.visiting = {
  plots(element) {
    const inside = (node) => node != null && (node === element || inside(node.parentNode ?? node.host))
    const views = window.Bokeh?.index ? [...Bokeh.index.all_views()] : []
    return [...new Set(views)].filter((view) => view.model.type === "Figure" && inside(view.el))
  },

  layers(element) {
    const plain = (column) => Array.from(column, (x) => (x?.length >= 0 && typeof x !== "string" ? plain(x) : x))
    return visiting.plots(element).flatMap(({model}) => {
      const items = [...model.center, ...model.right, ...model.above, ...model.below].flatMap((part) => part.items ?? [])
      return model.renderers.filter((layer) => layer.data_source && layer.visible).map((layer) => ({
        glyph: layer.glyph.type,
        label: layer.name ?? items.find((item) => item.renderers.includes(layer))?.label.value ?? "",
        data: Object.fromEntries(Object.entries(layer.data_source.data).map(([name, column]) => [name, plain(column)])),
      }))
    })
  },

  pixel(element, x, y) {
    const [view] = visiting.plots(element)
    if (!view?.has_finished()) return null
    const box = view.canvas_view.el.getBoundingClientRect()
    return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
  },

  text(node) {
    if (node.nodeType === Node.TEXT_NODE) return node.data
    if (node.nodeName === "STYLE") return ""
    return [...(node.shadowRoot ?? node).childNodes].map(visiting.text).join("")
  },
}
