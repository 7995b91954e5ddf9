"""The native order protocol: protobuf frames over TCP, as `proto/` defines them in orders.proto.

It is what the Python client speaks, and the only protocol that carries an operator's requests.

Inward, `session` reads frames, and `requests` turns each request into a command, using the checks
in `fields`. `request_reader` spares it the orders whose terms it has seen before. An operator's
commands are logged (`operator_log`) and wait in `operator_queue` behind any slow one of its own.
When a frame's commands are in the journal, the client is told so.

Outward, `reports` turns an event into a report, and `report_sequencer` decides which user gets it
and gives it that user's next number. A client that logs in again names the last number that it saw,
and is sent the rest from `report_log`. An operator can instead watch every account's reports, and a
drop copy login its firm's (`watches`, `drop_copy`). Queries wait their turn in `query_queue`.
"""
