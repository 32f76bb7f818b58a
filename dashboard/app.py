"""What `panel serve dashboard/app.py` runs for each visitor."""

from ruinlab_dashboard.shell import build_page

build_page().servable()
