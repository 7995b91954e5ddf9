"""`AsyncClient`, and the asyncio tasks on which it runs the sessions of `session/`."""
