"""The run store, and the fingerprint that says which runs belong together."""
