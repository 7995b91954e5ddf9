"""`openbell load`: requests on a schedule, and how long their answers took."""
