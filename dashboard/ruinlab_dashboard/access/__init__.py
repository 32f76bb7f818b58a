"""Who may open the dashboard, and which files a browser may name."""
