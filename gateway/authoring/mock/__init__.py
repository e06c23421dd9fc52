"""`gateway dev --mock`: backends made up from their specs, with records that live in memory."""
