"""What the machine gives: clock, lock, signals, logs, disks and systemd. Writes only the folders' names, in `meta`."""
