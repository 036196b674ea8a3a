"""From one point's series to one estimate: warm-up, run length, replication counts."""
