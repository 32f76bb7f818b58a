"""What the page's speed is set beside: Panel with one heat map and one linked curve."""

import holoviews as hv
import numpy as np
import panel as pn

hv.extension("bokeh")

thetas, us = np.linspace(0, 0.5, 40), np.linspace(0, 150, 100)
psi = np.exp(-np.outer(us, thetas / (1 + thetas)) / 4) / (1 + thetas)
surface = hv.QuadMesh((thetas, us, psi), ["theta", "u"], "psi").opts(
    width=600, height=400, colorbar=True, tools=["box_select"], active_tools=["box_select"]
)


def curve(bounds: tuple[float, ...]) -> hv.Curve:
    cut = psi[:, np.abs(thetas - (bounds[0] + bounds[2]) / 2).argmin()]
    return hv.Curve((us, cut), "capital", "ruin").opts(width=500, height=400, framewise=True)


linked = hv.DynamicMap(curve, streams=[hv.streams.BoundsXY(source=surface, bounds=(0, 0, 0, 0))])
pn.Row(
    pn.pane.HoloViews(surface, css_classes=["ruin-surface"]),
    pn.pane.HoloViews(linked, css_classes=["ruin-slice"]),
).servable()
