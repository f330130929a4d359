"""From zero-span records of normal operation to on-times and off-times."""
