"""The rules that an order asks for with its terms."""
