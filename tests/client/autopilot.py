"""A scripted ArduPilot boat on loopback UDP. It loses a share of its messages in both directions."""

import math
import random
import socket
import threading
import time

from pymavlink.dialects.v20 import ardupilotmega as mavlink

MANUAL, LOITER, AUTO = 0, 5, 10
_DEGREES_PER_TICK = 4e-4


class Autopilot:
    def __init__(self, port, position, loss):
        self.position, self.mode, self.is_armed = position, MANUAL, False
        self.battery = 100  # per cent
        self.legs_left = math.inf  # At 0 it lies still, so that a test has all the time that it needs.
        self.stored, self.commands, self.current = {0: [], 1: []}, [], 1
        self._loss, self._random, self._incoming = loss, random.Random(1), None
        self._socket, self._address = socket.socket(type=socket.SOCK_DGRAM), ("127.0.0.1", port)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.01)
        self._link = mavlink.MAVLink(self, 1, 1)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        self._socket.close()

    def write(self, packet):
        if self._random.random() > self._loss:
            self._socket.sendto(packet, self._address)

    def _run(self):
        ticked = 0
        while not self._stopping.is_set():
            if time.monotonic() > ticked + 0.05:
                ticked = time.monotonic()
                self._tick()
            try:
                packet = self._socket.recv(2048)
            except TimeoutError:
                continue
            if self._random.random() > self._loss:
                for message in self._link.parse_buffer(packet):
                    self._answer(message)

    def _tick(self):
        link, mission, reached = self._link, self.stored[0], None
        if self.is_armed and self.mode == AUTO and self.current < len(mission) and self.legs_left:
            goal = mission[self.current].y / 1e7, mission[self.current].x / 1e7
            share = min(1, _DEGREES_PER_TICK / (math.dist(goal, self.position) or 1e-12))
            self.position = [
                here + share * (there - here) for here, there in zip(self.position, goal, strict=True)
            ]
            if share == 1:
                reached, self.current = self.current, self.current + 1
                self.legs_left -= 1
        # In one datagram, so that whoever knows the charge knows the mode that it went with.
        status = link.sys_status_encode(0, 0, 0, 0, 12_000, 0, self.battery, 0, 0, 0, 0, 0, 0)
        heartbeat = link.heartbeat_encode(
            mavlink.MAV_TYPE_SURFACE_BOAT,
            mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA,
            1 + 128 * self.is_armed,
            self.mode,
            4,
        )
        self.write(heartbeat.pack(link) + status.pack(link))
        link.global_position_int_send(
            0, round(self.position[1] * 1e7), round(self.position[0] * 1e7), 0, 0, 0, 0, 0, 0
        )
        link.named_value_float_send(0, b"Sonar", 7.25)
        if reached:
            link.mission_item_reached_send(reached)
        link.mission_current_send(self.current)

    def _answer(self, message):
        link, sender = self._link, (message.get_srcSystem(), message.get_srcComponent())
        match message.get_type():
            case "COMMAND_LONG":
                self.commands.append(message.command)
                if message.command == mavlink.MAV_CMD_DO_SET_MODE:
                    self.mode = int(message.param2)
                elif message.command == mavlink.MAV_CMD_DO_SET_MISSION_CURRENT:
                    self.current = int(message.param1)
                link.command_ack_send(message.command, mavlink.MAV_RESULT_ACCEPTED)
            case "MISSION_COUNT":
                self._incoming = message.count, []
                link.mission_request_int_send(*sender, 0, message.mission_type)
            case "MISSION_ITEM_INT" if self._incoming:
                count, items = self._incoming
                if message.seq == len(items):
                    items.append(message)
                if len(items) < count:
                    link.mission_request_int_send(*sender, len(items), message.mission_type)
                else:
                    self.stored[message.mission_type] = items
                    link.mission_ack_send(*sender, mavlink.MAV_MISSION_ACCEPTED, message.mission_type)
