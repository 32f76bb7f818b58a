"""The Losses page: what a year can cost, what a layer costs, and what to charge."""

from ruinlab_dashboard.pages.losses.page import LossesPage

__all__ = ["LossesPage"]
