"""Lays pipe and fittings from the open ends of a finished Piping: as the tracer measures them, or else as standard."""
