"""The one read-only HTTP port: status page, health, metrics, products, feed and STAC."""
