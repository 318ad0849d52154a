"""From a `Table` and its decisions back to a file."""
