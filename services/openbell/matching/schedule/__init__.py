"""The trading day: sessions, timers, halts and the start of each day."""
