"""Arguments and study files in, tables and JSON out."""
