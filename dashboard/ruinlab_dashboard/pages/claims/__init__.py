"""The Claims page: from a claims listing to a fitted study."""

from ruinlab_dashboard.pages.claims.page import ClaimsPage
