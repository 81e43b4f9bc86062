"""Sound, as an autoregression of high order that holds for a moment only."""
