"""The binary files that instruments and loggers write."""
