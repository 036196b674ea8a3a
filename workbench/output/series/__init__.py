"""One replication's series: reading it in pieces, and what is kept of it."""
