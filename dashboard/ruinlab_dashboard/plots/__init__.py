"""Plots: data in, a `Chart` out. The pages, the report and notebooks share them."""
