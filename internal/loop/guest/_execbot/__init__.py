"""The guest's half of the shared loop. The host starts each fiber at entry.main."""
