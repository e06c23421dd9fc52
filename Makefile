PYTHON ?= python3
BIN := .venv/bin
NODE := .venv/node/node_modules/.bin
CONTENDERS := .venv/contenders
FOR_TESTS := .venv/for-tests
# CI names uv here, which is faster. Only pip reads a machine's pip.conf.
INSTALLER ?= $(BIN)/pip install --no-compile
INSTALL := $(INSTALLER) --quiet --constraint constraints.txt --editable
PRETTIER := $(NODE)/prettier --log-level warn --print-width 100 gateway/shell/static examples/frontend

# The tests start hundreds of processes, each of which would compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo check test soak golden live corpus chaos conformance fuzz package upgrade lowest lint format bench docs constraints

install: .venv/.installed

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Jupyter brings rfc3987-syntax along. jsonschema imports it if it can, which takes 1.5 s each time.
.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[dev]'
	$(BIN)/pip uninstall --quiet --yes rfc3987-syntax
	touch $@ .venv/.runnable

# Without the tools for development, which take most of the time to install.
.venv/.runnable: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

demo: .venv/.runnable
	$(BIN)/gateway demo $(ARGS)

check: install
	$(MAKE) --jobs=2 --output-sync --no-print-directory lint .tests-without-processes

.tests-without-processes: install
	$(BIN)/pytest --no-processes --quiet -rfE $(ARGS)

golden: install
	$(BIN)/pytest --update-golden --quiet tests/config/compile/test_golden.py tests/authoring/scaffold/test_golden.py

# Without npm, the tests that need these are skipped.
$(FOR_TESTS)/node_modules: Makefile | install
	-npm install --silent --no-save --no-package-lock --prefix $(FOR_TESTS) \
		oidc-provider@9.16.1 jose@6.3.1 @modelcontextprotocol/client@2.6.0 \
		openapi-typescript@7.13.0 openapi-fetch@0.17.0 typescript@5.9.3 @types/node@20.19.0 && touch $@

test: install $(FOR_TESTS)/node_modules
	$(BIN)/pytest --numprocesses auto --dist loadfile --no-loadscope-reorder $(ARGS)

soak: install
	$(BIN)/pytest --numprocesses 2 -m soak $(ARGS)

# Kinto and Prefect each in an environment of its own, since their pins are not ours.
.venv/live/kinto/bin/kinto: | install
	$(PYTHON) -m venv .venv/live/kinto
	.venv/live/kinto/bin/pip install --quiet kinto==26.5.0 setuptools==81.0.0

.venv/live/prefect/bin/prefect: | install
	$(PYTHON) -m venv .venv/live/prefect
	.venv/live/prefect/bin/pip install --quiet prefect==3.9.8

.venv/live/gitea/bin/gitea: | install
	micromamba create --yes --quiet --prefix $(abspath .venv/live/gitea) --channel conda-forge gitea=1.25.5

.venv/live/fab/installed: | install
	$(PYTHON) -m venv .venv/live/fab
	.venv/live/fab/bin/pip install --quiet flask-appbuilder==5.3.0 SQLAlchemy==2.0.43 \
		marshmallow==3.26.1 marshmallow-sqlalchemy==1.4.2 SQLAlchemy-Utils==0.41.2
	touch $@

.venv/live/nest/app.js: tests/live/services/nest/app.ts tests/live/services/nest/package.json | install
	mkdir -p $(@D) && cp $^ $(@D)
	cd $(@D) && npm install --silent --ignore-scripts --no-package-lock --legacy-peer-deps
	cd $(@D) && npx tsc --noCheck --experimentalDecorators --emitDecoratorMetadata --target es2021 --module commonjs app.ts

LIVE := kinto/bin/kinto prefect/bin/prefect gitea/bin/gitea fab/installed nest/app.js
live: install $(addprefix .venv/live/,$(LIVE))
	LIVE_DIR=.venv/live $(BIN)/pytest tests/live $(ARGS)

corpus: install
	$(BIN)/pytest tests/authoring/scaffold/corpus.py $(ARGS)

package: install
	$(BIN)/pytest tests/package.py $(ARGS)

upgrade: install
	$(BIN)/pytest tests/compatibility/upgrade.py

lowest: install
	$(BIN)/pytest tests/compatibility/lowest.py

chaos: install
	$(BIN)/pytest --capture=no tests/hostile/chaos.py tests/hostile/batch_chaos.py

# In an environment of its own, since it needs an older jsonschema-rs than the gateway does.
.venv/schemathesis/bin/schemathesis: | install
	$(PYTHON) -m venv .venv/schemathesis
	.venv/schemathesis/bin/pip install --quiet schemathesis==4.32.5

conformance: install .venv/schemathesis/bin/schemathesis
	$(BIN)/pytest --capture=no tests/hostile/conformance.py

FUZZ ?= expression duration manifest bundle
FUZZ_SECONDS ?= 60
fuzz: install
	$(BIN)/pip install --quiet atheris==3.0.0
	for name in $(FUZZ); do \
		$(BIN)/python -m tests.hostile.fuzz $$name -max_total_time=$(FUZZ_SECONDS) || exit; \
	done

# Node.js is needed only to check the browser client.
$(NODE)/tsc: | install
	npm install --silent --no-save --no-package-lock --prefix .venv/node typescript@5.9.3 prettier@3.6.2

lint: install $(NODE)/tsc
	$(NODE)/tsc --project gateway/shell
	$(PRETTIER) --check
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: install $(NODE)/tsc
	$(PRETTIER) --write
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

$(CONTENDERS)/node_modules: | install
	npm install --silent --no-save --no-package-lock --prefix $(CONTENDERS) \
		fastify@5.12.10 undici@7.30.4 fast-jwt@6.3.7

# `make bench BENCH=serving` runs one of them.
BENCH ?= visits calls serving pages neighbours endurance extensions compiling inbox batches
bench: install $(CONTENDERS)/node_modules
	for name in $(BENCH); do $(BIN)/python benchmarks/$$name.py || exit; done

docs: install
	$(BIN)/python scripts/keys.py > docs/reference/keys.md
	$(BIN)/python scripts/shell_types.py > gateway/shell/static/lib/types.js
	$(BIN)/python scripts/own_texts.py

# Pins whatever the environment holds now. cryptography's last wheel for Intel Macs is that of 48.
constraints:
	$(BIN)/pip freeze --exclude-editable --exclude atheris | sed \
		's/^cryptography==.*/&; sys_platform != "darwin" or platform_machine != "x86_64"\ncryptography==48.0.1; sys_platform == "darwin" and platform_machine == "x86_64"/' \
		> constraints.txt
