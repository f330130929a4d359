"""The steps that a plan is written in. They drive the instruments, and ask the judge what is still open."""
