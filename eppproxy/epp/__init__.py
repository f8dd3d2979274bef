"""Frames, XML and result codes. Nothing here knows an extension."""
