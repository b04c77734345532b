"""What interruptions cost a distributor in penalties and compensation."""
