"""Makes the keys and passwords of a cluster, and keeps them in its Secrets."""
