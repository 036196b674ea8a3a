"""Recording how far each random draw of a replication fell from its known mean."""
