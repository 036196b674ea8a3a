"""One replication at one point, from a seed."""
