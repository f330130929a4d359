"""A hunt for wrong verdicts: seeded cases are measured on the simulator and compared with an independent truth."""
