"""One file for each requirement: its name, when it applies, its steps, its judgement and its figures."""
