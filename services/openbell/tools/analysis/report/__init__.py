"""The monthly report on the volatility guard that SR-NASDAQ-2010-074 promises the SEC."""
