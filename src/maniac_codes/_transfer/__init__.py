"""Plans, framing of byte streams, link files and live nodes."""
