"""Level-1 files as people have them: renamed, compressed or bundled. Standard library only."""
