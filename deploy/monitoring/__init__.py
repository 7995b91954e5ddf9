"""The source of the dashboards and alerts. `make monitoring` writes the files that are deployed."""
