"""From a table to a record: its cells loaded, converted, parted into points and checked."""
