"""What other systems see: JSON under /api/v1, spreadsheets, and the routes for monitoring."""
