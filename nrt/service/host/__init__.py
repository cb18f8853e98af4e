"""What the machine gives: clock, lock, signals, logs, disks and systemd."""
