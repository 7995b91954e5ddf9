"""The source of the dashboards and alerts. `make monitoring` writes the files that are deployed.

`market`, `services` and `load_test` each define one Grafana dashboard from the parts in `panels`.
`alerts` has the Prometheus rules, and `alertmanager` says which alerts mute which. `files` lists
every file that is generated from them, and a test fails if one is out of date.
"""
