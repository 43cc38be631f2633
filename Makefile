# Everything is installed into .venv, Node included. The machine needs only Python 3.11 or later.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

PAGES := backend/isopleth/api/static/index.html
SOURCES := $(shell find frontend/src -type f) $(wildcard frontend/*.html) frontend/vite.config.ts

.PHONY: demo test lint install frontend browser types lock wheel

demo: install
	"$(BIN)/isopleth" demo $(ARGS)

test: lint browser
	cd frontend && npm test
	"$(BIN)/python" -m compileall -q backend
	"$(BIN)/pytest" -n 2 --dist worksteal $(ARGS)

lint: install
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache
	cd frontend && npm run lint

install frontend: .venv/installed $(PAGES)

.venv/installed: requirements-dev.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Isopleth needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet uv
	"$(BIN)/uv" pip install --quiet --compile-bytecode --python "$(BIN)/python" -r requirements-dev.txt
	"$(BIN)/uv" pip install --quiet --python "$(BIN)/python" --no-deps --no-build-isolation -e .
	touch $@

frontend/node_modules/.package-lock.json: frontend/package-lock.json | .venv/installed
	cd frontend && npm ci --ignore-scripts

$(PAGES): $(SOURCES) frontend/node_modules/.package-lock.json
	cd frontend && npm run build

# A Chromium on the PATH, or else Debian's, or else Playwright's own.
browser: .venv/installed
	@command -v chromium || command -v chromium-browser || command -v google-chrome \
		|| { [ "$$(id -u)" = 0 ] && apt-get update -qq && apt-get install -y -qq chromium; } \
		|| "$(BIN)/playwright" install chromium

# After changing the API: the frontend's types, which a test holds equal to it.
types: .venv/installed frontend/node_modules/.package-lock.json
	"$(BIN)/python" -m tests.support.openapi frontend/src/api/schema.d.ts

lock: .venv/installed
	"$(BIN)/uv" pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -q -o requirements-dev.txt

wheel: .venv/installed
	"$(BIN)/python" -m build --wheel
