"""Between an ArduPilot vehicle and the server. Needs the `mavlink` extra.

Nothing here waits for the vehicle. Each part is told the time and every message, and says again whatever has not
had its effect yet. What the vehicle reports is believed, and what it was sent is not.
"""

from isopleth.client.bridge.bridge import Bridge
from isopleth.client.bridge.serial_sensor import SerialSensor
from isopleth.client.bridge.wire import open_sensor, open_vehicle

__all__ = ["Bridge", "SerialSensor", "open_sensor", "open_vehicle"]
