"""The pages, in the menu's order. Each class takes the Session, and is built when first opened."""

PAGES = {
    "Surface": "ruinlab_dashboard.pages.surface:SurfacePage",
    "Company": "ruinlab_dashboard.pages.company:CompanyPage",
    "Capital": "ruinlab_dashboard.pages.capital:CapitalPage",
    "Claims": "ruinlab_dashboard.pages.claims:ClaimsPage",
    "Losses": "ruinlab_dashboard.pages.losses:LossesPage",
    "Reinsurance": "ruinlab_dashboard.pages.reinsurance:ReinsurancePage",
    "Growth": "ruinlab_dashboard.pages.growth:GrowthPage",
    "Reserves": "ruinlab_dashboard.pages.reserves:ReservesPage",
    "Runs": "ruinlab_dashboard.pages.runs:RunsPage",
}
FIRST_PAGE = next(iter(PAGES))
