# Each target makes its own virtual environment, and remakes it when the dependencies change.
PYTHON ?= python3
PYTEST = .venv-test/bin/pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-all lint docs clean

demo: .venv-plot/ready
	.venv-plot/bin/jusd demo

test: .venv-test/ready
	$(PYTEST) -m "not slow"

# The quick tests go first, so that a plain mistake shows early.
test-all: test
	$(PYTEST) -m slow --durations 10

# mypy reads the types of jusd's dependencies, so the linters share the tests' environment.
lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy
	.venv-test/bin/lint-imports

# Writes the manual to site/, where index.html opens without a server.
docs: .venv-test/ready
	.venv-test/bin/mkdocs build --strict

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --editable ".[$*]"
	touch $@

clean:
	rm -rf .venv-plot .venv-test build site jusd.egg-info jusd-demo.png benchmarks/output
