"""The simulated bench: a physical world, and strict twins of the instruments that look at it."""
