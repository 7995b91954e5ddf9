"""Tools that study what an exchange did: history, reports, comparisons and exports."""
