"""Plots: data in, HoloViews out. The pages, the report and notebooks share them."""

import holoviews as hv
import holoviews.plotting.bokeh  # Registers the backend that options are checked against.

hv.Store.set_current_backend("bokeh")
