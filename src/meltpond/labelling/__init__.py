"""The pages on which people label frames and assess results, and the files behind them."""
