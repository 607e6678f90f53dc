"""The lessons' figures. Each module turns its lesson's result into a `Scene`."""
