"""The Runs page: every study against its target, what moved and why, and what if."""

from ruinlab_dashboard.pages.runs.page import RunsPage
