"""Starts a whole exchange on this machine, and prepares the files that a deployed one needs.

Theory of operation. `Launcher` locks a data folder, writes the resolved config into it, and starts
Redis and one `openbell serve` process for each service, all at once. When every one answers its
readiness check, it writes endpoints.json, from which clients get addresses and passwords.
`supervise` restarts any process that has ended. On exit the processes are stopped in order, senders
first, and on Linux they also end if the launcher is killed.

`openbell up` and the `openbell_server` fixture use a `Launcher`. So does `job.py`, which gives
`play`, `replay` and `compare` a temporary exchange. `monitoring_stack.py` adds Prometheus and
Grafana. `secrets.py` and `kubernetes/` make keys and passwords for Compose and Kubernetes.
"""
