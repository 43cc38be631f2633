"""A whole robot. Replace the two lines that pretend, and run: python robot.py URL TOKEN"""

import sys
import time

from isopleth.client import Robot

with Robot(sys.argv[1], sys.argv[2]) as robot:
    position = robot.briefing()["home"]
    while True:
        orders = robot.report(position)
        if orders.waypoints:
            waypoint = orders.waypoints[0]
            position = waypoint.position  # Pretend: drive there in a straight line.
            if waypoint.sample:
                depth = 5 + position[0] % 3  # Pretend: read the sensor.
                robot.record(position, {"depth": depth}, waypoint=waypoint)
            robot.reach(waypoint)
        elif orders.finished:
            break
        time.sleep(0.2)
