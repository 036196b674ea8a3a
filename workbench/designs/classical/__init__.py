"""Response surface designs, standard and computed."""
