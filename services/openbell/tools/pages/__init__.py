"""What the load, report and compare commands share to present their results.

A command builds each `ReportTable` once, and `table` and `html` render it as text or as a page.
A page is one file with inline SVG charts, no script and nothing to fetch. Symbols and file names
come from users, so all text is escaped here, for wherever it is going.
"""
