"""Client connections. Nothing here blocks, so one slow client never slows another.

A `Loop` waits for sockets. A `Server` accepts connections on one port, and gives each `Connection`
a session, which is the object that speaks the port's protocol. The connection passes what it reads
to the session, and buffers what the session writes until the end of the poll.

Three limits keep clients from harming each other. admission.py shares out a port's connections.
budget.py shares out the memory for buffers and the bytes read in each poll. And a connection that
has not logged in gets only a little time and a few bytes.
"""
