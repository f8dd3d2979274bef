"""The control socket, behind `eppproxy sessions` and `eppproxy trace`."""
