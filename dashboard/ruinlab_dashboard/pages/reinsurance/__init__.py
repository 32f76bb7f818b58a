"""The Reinsurance page."""

from ruinlab_dashboard.pages.reinsurance.page import ReinsurancePage

__all__ = ["ReinsurancePage"]
