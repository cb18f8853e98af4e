"""What the machine gives: clock, lock, signals, logs, disks and systemd. Writes only the settings, in `meta`."""
