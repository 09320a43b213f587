"""The OSSP method of Wright and Polashenski (2018): stretch, segments, attributes and a forest."""
