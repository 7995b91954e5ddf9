"""What the reports share: tables, HTML and charts."""
