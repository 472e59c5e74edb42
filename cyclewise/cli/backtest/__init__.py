"""What `cyclewise backtest` reads and writes."""
