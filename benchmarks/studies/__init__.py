"""Published studies, repeated with `backtest`. docs/studies.md holds the results."""
