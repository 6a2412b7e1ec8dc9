# Each target makes its own virtual environment, and remakes it when the dependencies change.
PYTHON ?= python3

.PHONY: demo test lint clean

demo: .venv-plot/ready
	.venv-plot/bin/jusd demo

test: .venv-test/ready
	.venv-test/bin/pytest -n auto --maxprocesses 4

# mypy reads the types of jusd's dependencies, so the linters share the tests' environment.
lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy

.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --editable ".[$*]"
	touch $@

clean:
	rm -rf .venv-plot .venv-test build jusd.egg-info jusd-demo.png benchmarks/output
