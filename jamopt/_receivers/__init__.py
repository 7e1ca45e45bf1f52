"""The receivers, each from a scenario and its powers. `registry` lists them."""
