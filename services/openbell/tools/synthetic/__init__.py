"""Made-up order flow that looks like a market. A seed fixes it, and it does no I/O."""
