"""From results to what people read: executed notebooks, the book, and the report of a table."""
