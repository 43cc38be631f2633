import re

import pytest
from sqlalchemy import select
from starlette.websockets import WebSocketDisconnect

from isopleth.store.tables import User
from tests.support.api import TOKEN, bearer
from tests.support.bench import ON_SQLITE_ONLY

ROLES = ["viewer", "scientist", "operator", "admin"]
OPEN = {"GET /healthz", "GET /readyz", "POST /api/v1/session"}
# Written out here, so that the routes are not held to their own word. Otherwise a viewer reads and a scientist
# writes. The first match counts.
LOWEST = [
    (r"\w+ /api/v1/robot/", "robot"),
    (r"\w+ /api/v1/(users|account-events)", "admin"),
    (r"\w+ /api/v1/(session|tokens)", "viewer"),
    (r"POST .*/(commands|acknowledge|proposal/\{proposal_id\})$", "operator"),
    (r"GET |POST .*/samples/search$", "viewer"),
    (r"", "scientist"),
]
PASSWORD = "correct horse"


def sign_in(api, name, password=PASSWORD):
    return api.http.post("/api/v1/session", json={"name": name, "password": password})


def add_user(api, role):
    return api.post("/users", {"name": role, "role": role, "password": PASSWORD})["id"]


@pytest.mark.slow
@ON_SQLITE_ONLY
def test_every_route_with_every_role_and_with_none(api, boat):
    callers = {role: api.post("/tokens", {"name": role, "role": role})["token"] for role in ROLES}
    callers |= {
        "robot": boat.token,
        "nobody": None,
        "stranger": "made-up",
        "stranger's robot": "robot_made_up",
    }
    paths = api.http.get("/openapi.json").json()["paths"]
    routes = {f"{method.upper()} {path}" for path in paths for method in paths[path]}
    assert len(routes) > 60
    for route in sorted(routes - OPEN):
        lowest = next(role for pattern, role in LOWEST if re.match(pattern, route))
        allowed = ["robot"] if lowest == "robot" else ROLES[ROLES.index(lowest) :]
        method, path = re.sub(r"\{\w+\}", "1", route).split()
        for caller, token in callers.items():
            body = boat.body() if lowest == "robot" and method == "POST" else None
            status = api.http.request(
                method, path, headers=bearer(token) if token else {}, json=body
            ).status_code
            assert (status not in (401, 403)) == (caller in allowed), (route, caller, status)
            assert status < 500


def test_a_scientist_runs_simulations_but_moves_no_real_robot(api):
    token = api.post("/tokens", {"name": "s", "role": "scientist"})["token"]
    real, simulated = api.mission(), api.mission()
    api.robot(real)
    api.robot(simulated, simulator={})
    api.refusal("POST", f"{real}/start", 403, token=token)
    api.ok("POST", f"{simulated}/start", token=token)
    api.refusal("POST", f"{simulated}/robots", 403, token=token, json={"name": "real", "range": 100})


def test_signing_in_and_out(api):
    add_user(api, "viewer")
    with api.station.database.reading() as session:
        assert session.scalar(select(User.password_hash)).startswith("$argon2id$")
    cookie = sign_in(api, "viewer").headers["set-cookie"].lower()
    assert "httponly" in cookie
    assert "samesite=strict" in cookie
    assert api.http.get("/api/v1/session").json()["role"] == "viewer"
    (token,) = api.http.cookies.values()
    api.http.delete("/api/v1/session")
    api.refusal("GET", "/session", 401, token=token)


@pytest.mark.slow
def test_sign_in_attempts_are_limited(api):
    add_user(api, "viewer")
    statuses = [sign_in(api, "viewer", "wrong").status_code for _ in range(8)]
    assert (statuses[0], statuses[-1]) == (401, 429)
    assert int(sign_in(api, "viewer").headers["Retry-After"]) > 0


def test_the_first_start_link_signs_the_owner_in(api):
    api.http.get("/signin?token=wrong", follow_redirects=False)
    assert api.http.get("/api/v1/session").status_code == 401
    api.http.get(f"/signin?token={TOKEN}", follow_redirects=False)
    assert api.http.get("/api/v1/session").json()["role"] == "admin"
    assert TOKEN not in api.http.cookies.values()


def test_a_cookie_is_no_good_from_another_site(api, mission):
    add_user(api, "operator")
    sign_in(api, "operator")
    for origin, status in (("http://testserver:81", 403), ("null", 403), ("http://testserver", 200)):
        assert api.http.post(f"/api/v1{mission}/start", headers={"Origin": origin}).status_code == status


def test_the_socket_checks_sign_in_and_origin(api, mission, boat):
    for headers in ({}, bearer(boat.token), bearer(TOKEN) | {"Origin": "http://testserver:81"}):
        with (
            pytest.raises(WebSocketDisconnect),
            api.http.websocket_connect(f"/api/v1{mission}/live", headers=headers),
        ):
            pass


def test_tokens_follow_their_owner_down_and_out(api):
    user = add_user(api, "operator")
    sign_in(api, "operator")
    assert api.http.post("/api/v1/tokens", json={"name": "x", "role": "admin"}).status_code == 403
    token = api.http.post("/api/v1/tokens", json={"name": "x", "role": "operator"}).json()["token"]
    api.ok("PATCH", f"/users/{user}", json={"role": "viewer"})
    assert api.ok("GET", "/session", token=token)["role"] == "viewer"
    api.ok("DELETE", f"/users/{user}")
    api.refusal("GET", "/session", 401, token=token)


def test_a_revoked_token_stops_working(api):
    made = api.post("/tokens", {"name": "script", "role": "viewer"})
    api.ok("GET", "/missions", token=made["token"])
    api.ok("DELETE", f"/tokens/{made['id']}")
    api.refusal("GET", "/missions", 401, token=made["token"])
