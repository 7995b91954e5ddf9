"""The base classes of the five service processes.

A service is one process with one working thread. `Service.run` repeats two steps. First it waits
for its sockets and calls the handler of each one that is ready. Then it calls the service's `poll`,
which does whatever is due: timers, heartbeats, and sending what the handlers produced. Handlers
do not wait for the network, so the state of a service needs no locks. Other threads only answer
health checks and scrapes, talk to Redis, look up host names and hash passwords.

Matching is a plain `Service`. The other four are followers (`FollowerService`): each reads the
events of every matching shard, in order, and builds its state from them. A follower that starts
reads the day's events again. It is *live* once it has caught up, and only then does it take
clients or send commands.

A service reaches the disk, the network, Redis and child processes through the `Environment` that
it is given. The simulator (tests/simulator) gives it a fake one, and so runs these same classes.
"""
