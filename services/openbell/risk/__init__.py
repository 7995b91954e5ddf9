"""Risk: field checks, firm limits and the collar's stamp."""
