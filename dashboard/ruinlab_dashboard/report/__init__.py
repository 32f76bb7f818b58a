"""The report of a run: one HTML file that needs no network, and prints as a document."""

from ruinlab_dashboard.report.report import Report
