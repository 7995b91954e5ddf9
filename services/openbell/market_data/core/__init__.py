"""The public books and ITCH's encoding, with no I/O. Start reading at feed_builder.py."""
