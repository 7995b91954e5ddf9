"""Commands and events as the services send them to each other and journal them."""
