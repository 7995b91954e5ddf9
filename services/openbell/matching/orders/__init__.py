"""An order's life: entry, matching, replace and cancel."""
