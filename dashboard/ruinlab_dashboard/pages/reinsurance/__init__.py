"""The Reinsurance page."""

from ruinlab_dashboard.pages.reinsurance.page import ReinsurancePage
