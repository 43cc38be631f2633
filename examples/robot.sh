#!/bin/sh
# The same robot with curl and jq: sh robot.sh URL TOKEN X Y
set -eu
position="[$3, $4]" reached='[]' samples='[]' version=null

while :; do
  reply=$(curl -fsS --retry 9 "$1/api/v1/robot/telemetry" -H "Authorization: Bearer $2" --json "{
    \"time\": \"$(date -u +%FT%TZ)\", \"position\": $position, \"orders_version\": $version,
    \"reached\": $reached, \"samples\": $samples}")
  version=$(echo "$reply" | jq .orders.version)
  waypoint=$(echo "$reply" | jq -c '.orders.waypoints[0] // empty')
  if [ -n "$waypoint" ]; then
    position=$(echo "$waypoint" | jq -c .position) # Pretend: drive there, and read the sensor.
    samples=$(echo "$waypoint" | jq -c '[select(.sample) | {id, waypoint: .id, values: {depth: 7.2}}]')
    reached=$(echo "$waypoint" | jq -c '[.id]')
  elif [ "$(echo "$reply" | jq -r .mission)" = finished ]; then
    break
  fi
  sleep 0.2
done
