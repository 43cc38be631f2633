# Everything is installed into .venv, Node included. The machine needs only Python 3.11 or later.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

PAGES := backend/isopleth/api/static/index.html
SOURCES := $(shell find frontend/src -type f) $(wildcard frontend/*.html) frontend/vite.config.ts

LOWEST := .venv/lowest
# One more than two cores, since the tests with real servers spend part of their time waiting.
WORKERS ?= 3
PYTEST := "$(BIN)/pytest" --dist load --maxschedchunk 1
# Every process would otherwise compile what it imports anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test check lint lint-python lint-pages test-python test-quick test-pages
.PHONY: install frontend browser lowest types lock wheel

demo: install
	"$(BIN)/isopleth" demo $(ARGS)

test: .venv/installed
	$(MAKE) --no-print-directory -j 2 test-python lint-python lint-pages test-pages

check: install
	$(MAKE) --no-print-directory -j 2 test-quick lint-python lint-pages test-pages

lint: lint-python lint-pages

lint-python: .venv/installed
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache

lint-pages: install
	cd frontend && npm run lint

test-pages: install
	cd frontend && npm test

test-python: install browser lowest
	$(PYTEST) -n $(WORKERS) $(ARGS)

test-quick: install
	$(PYTEST) -n 2 -m "not slow" $(ARGS)

install frontend: .venv/installed $(PAGES)

.venv/installed: requirements-dev.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Isopleth needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet uv
	"$(BIN)/uv" pip install --quiet --python "$(BIN)/python" -r requirements-dev.txt
	"$(BIN)/uv" pip install --quiet --python "$(BIN)/python" --no-deps --no-build-isolation -e .
	@# Compiles what a server imports, which is a small part of what was installed.
	"$(BIN)/python" -c 'import isopleth.cli.hosting'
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

# The wheel as a user would install it, beside the oldest versions that pyproject.toml allows.
lowest: install $(LOWEST)/installed
	rm -f $(LOWEST)/*.whl
	ISOPLETH_PAGES_ARE_BUILT=1 "$(BIN)/hatchling" build -t wheel -d $(LOWEST)
	"$(BIN)/uv" pip install --quiet --python $(LOWEST) --reinstall-package isopleth $(LOWEST)/*.whl

$(LOWEST)/installed: pyproject.toml | .venv/installed
	"$(BIN)/uv" venv --quiet --clear --python "$(BIN)/python" $(LOWEST)
	"$(BIN)/uv" pip install --quiet --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		-r pyproject.toml --extra server --extra mavlink
	touch $@

# After changing the API: the frontend's types, which a test holds equal to it.
types: .venv/installed frontend/node_modules/.package-lock.json
	"$(BIN)/python" -m tests.support.openapi frontend/src/api/schema.d.ts

lock: .venv/installed
	"$(BIN)/uv" pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -q -o requirements-dev.txt

wheel: .venv/installed
	"$(BIN)/python" -m build --wheel
