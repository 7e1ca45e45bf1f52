"""A design for each receiver, from a scenario and its powers. `registry` lists them."""
