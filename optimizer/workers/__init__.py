"""Workers only evaluate. The coordinator owns the sampler and the database."""
