"""The first page: a study, its surface, and what lies behind the cells that are selected."""

from ruinlab_dashboard.pages.surface.page import SurfacePage
