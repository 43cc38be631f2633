"""Every table. Positions are stored in the mission's own coordinates, as they were sent; times are UTC."""

from isopleth.store.tables.derived import Asset, FittedModel, Job, Map, Tile, Worker
from isopleth.store.tables.fleet import Member, Mission, Robot
from isopleth.store.tables.people import SignInFailure, Token, User
from isopleth.store.tables.record import Alert, Event, Import, IssuedOrders, Reject, Sample, TrackPoint, Visit

__all__ = [
    "Alert",
    "Asset",
    "Event",
    "FittedModel",
    "Import",
    "IssuedOrders",
    "Job",
    "Map",
    "Member",
    "Mission",
    "Reject",
    "Robot",
    "Sample",
    "SignInFailure",
    "Tile",
    "Token",
    "TrackPoint",
    "User",
    "Visit",
    "Worker",
]
