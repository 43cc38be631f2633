# The shared server. Copy .env.example to .env and fill in the two secrets first. See docs/operations.md.
x-isopleth: &isopleth
  build: .
  init: true
  restart: unless-stopped
  environment:
    ISOPLETH_ADMIN_TOKEN: ${ISOPLETH_ADMIN_TOKEN:?Set ISOPLETH_ADMIN_TOKEN in .env}
    ISOPLETH_DATABASE_URL: postgresql://isopleth:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres/isopleth
    ISOPLETH_REDIS_URL: redis://redis:6379/0
    ISOPLETH_LOG_FORMAT: json
    # The port is published on loopback only, so what arrives has come through your proxy.
    FORWARDED_ALLOW_IPS: "*"
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

services:
  web:
    <<: *isopleth
    command: [isopleth, serve, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["backups:/home/isopleth"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 30s

  worker:
    <<: *isopleth
    command: [isopleth, worker]
    healthcheck:
      test: [CMD, python, -c, "import os, redis; redis.from_url(os.environ['ISOPLETH_REDIS_URL']).ping()"]
      interval: 30s

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: isopleth
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, isopleth]
      interval: 5s

  # Redis holds nothing that cannot be made again, so it has no volume.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  postgres:
  backups:
