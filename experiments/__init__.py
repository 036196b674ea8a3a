"""One module per paper: its settings, its published values, and ours beside them."""
