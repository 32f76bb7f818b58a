"""The Company page: the lines, what each can lose, and how they move together."""

from ruinlab_dashboard.pages.company.page import CompanyPage
