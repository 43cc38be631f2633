"""The HTTP and websocket interface. Routes are thin: they check who is asking, and call `missions`."""
