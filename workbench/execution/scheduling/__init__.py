"""Which replications run next, and what is known of each."""
