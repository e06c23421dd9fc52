"""What given permissions reach of a snapshot. Requests, assertions and `plan` all ask here."""
