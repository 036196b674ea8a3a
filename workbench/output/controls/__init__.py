"""Control variates: each replication corrected for how lucky its random draws were."""
