"""Programs that run, load, watch and study an exchange."""
