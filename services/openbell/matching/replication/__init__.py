"""A shard with a standby: two matching processes, and a JetStream stream that holds its records.

The stream decides what the history is. Each process also keeps it in an ordinary journal folder,
from which it starts, serves followers and takes snapshots. A record reaches the stream first, so a
folder never has one that the stream refused.

    replica.py    connects, and waits until the folder goes with the stream
    service.py    follows as the standby, takes over, and steps down
    journal.py    keeps a folder and the stream in step
    archive.py    puts snapshots in the object store, trims the stream, and rebuilds a lost folder
"""
