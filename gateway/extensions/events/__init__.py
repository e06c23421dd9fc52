"""A transactional outbox on PgQueuer: one job for each subscriber of each event."""
