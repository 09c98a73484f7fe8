"""Pictures of networks, regions and sweeps."""
