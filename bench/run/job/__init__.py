"""A job: several sealed runs, judged as one. `combine` makes it."""
