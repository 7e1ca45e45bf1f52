"""What the solvers of L, J and the game share: samples, certificates and their searches."""
