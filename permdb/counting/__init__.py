"""How a class is enumerated: the choice of method, its cost, and running it."""
