"""The Common Alerting Protocol: reading, writing, signing, feeds and compact alerts."""
