"""What is kept of a site's forecasts and reports, and how new ones join it. No I/O."""
