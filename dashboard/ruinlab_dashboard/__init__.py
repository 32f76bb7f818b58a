"""The pages and plots of ruinlab."""
