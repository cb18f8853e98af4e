"""A STAC API over the files of the feed that are still current."""
