"""Events in words, with the rule and the numbers behind each decision."""
