"""Run notebooks with papermill, and keep their outputs and records."""
