"""The Reserves page: from an uploaded triangle to the θ that it implies."""

from ruinlab_dashboard.pages.reserves.page import ReservesPage
