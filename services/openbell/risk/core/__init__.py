"""Commands in, checked commands out. Start reading at checkpoint.py."""
