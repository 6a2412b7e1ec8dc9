# Each target makes its own virtual environment, and remakes it when the dependencies change.
PYTHON ?= python3
PYTEST = .venv-test/bin/pytest -n auto --maxprocesses 4 --dist worksteal
# Only the modules that get imported are byte-compiled, which is far quicker than all of them.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all test-lowest lint docs clean

demo: .venv-plot/ready
	.venv-plot/bin/jusd demo

test: .venv-test/ready
	$(PYTEST) -m "not slow"

# The quick tests go first, so that a plain mistake shows early.
test-all: test
	$(PYTEST) -m slow --durations 10

# The quick tests on the lowest version of each dependency that pyproject.toml declares.
test-lowest:
	$(PYTHON) -m venv .venv-lowest
	sed -n '/^dependencies/,/^dask/p' pyproject.toml | grep -oE '[][a-z0-9-]+>=[0-9.]+' \
		| sed 's/\[.*\]//; s/>=/==/' > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install --quiet -c .venv-lowest/constraints.txt --editable ".[test]"
	$(subst .venv-test,.venv-lowest,$(PYTEST)) -m "not slow"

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
	.venv-$*/bin/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@

clean:
	rm -rf .venv-lowest .venv-plot .venv-test build site jusd.egg-info jusd-demo.png benchmarks/output
