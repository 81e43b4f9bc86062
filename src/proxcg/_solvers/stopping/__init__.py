"""When a run ends: what is measured of an iterate, what that proves, and how often it is looked at."""
