# Needs Python 3.11+ and make. The first target that you run builds .venv from uv.lock.
PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin
READY := .venv/.ready
KUBERNETES := out/kubernetes/bin

.PHONY: demo test test-proofs test-lowest test-heat test-kubernetes test-nova lint bench bench-quick regression reference clean

demo: $(READY)
	@mkdir -p out
	@$(BIN)/nfvplan example germany50 --output out/germany50.yaml --force
	$(BIN)/nfvplan solve out/germany50.yaml --survive site,link --time-limit 10 --output out/germany50.plan.json --report out/germany50.html

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist worksteal

# A thousand seeds where `make test` runs a sample. It takes about 15 minutes.
test-proofs: $(READY)
	NFVPLAN_TEST_SEEDS=1000 $(BIN)/pytest --numprocesses 2 tests/test_proofs.py tests/test_survival.py tests/test_periods.py tests/test_rules.py

# The oldest version of each dependency that pyproject.toml allows, and the newest tools beside them.
test-lowest: $(UV)
	$(UV) venv --quiet --clear --python .tools/bin/python out/lowest
	$(UV) pip compile --quiet --python out/lowest --resolution lowest-direct --all-extras --no-deps pyproject.toml -o out/lowest/floors.txt >/dev/null
	$(UV) pip install --quiet --python out/lowest --group dev --requirements out/lowest/floors.txt --editable .
	out/lowest/bin/pytest

# Heat's own validator, which takes 350 MB, in an environment of its own.
test-heat: $(UV)
	$(UV) venv --quiet --clear --python .tools/bin/python out/heat
	$(UV) pip install --quiet --python out/heat . openstack-heat kubernetes-validate pytest
	out/heat/bin/pytest tests/test_exports.py -k validator

# Beside a real scheduler, on so many seeded clusters. It needs micromamba, and takes 160 MB from conda-forge.
SEEDS ?= 200
test-kubernetes: $(READY) $(KUBERNETES)/kubectl
	NFVPLAN_TEST_KUBERNETES=$(abspath $(KUBERNETES)) NFVPLAN_TEST_SEEDS=$(SEEDS) $(BIN)/pytest --numprocesses 2 tests/test_scheduler.py

$(KUBERNETES)/kubectl:
	micromamba create --quiet --yes --prefix $(abspath $(KUBERNETES)/..) --channel conda-forge kubernetes-server kubernetes-client etcd

# A real Nova and Placement, with fake hypervisors, in an environment of their own.
test-nova: $(UV)
	$(UV) venv --quiet --clear --python .tools/bin/python out/nova
	$(UV) pip install --quiet --python out/nova . nova openstack-placement python-openstackclient osc-placement \
		ddt fixtures oslotest requests-mock testresources testscenarios wsgi-intercept pytest
	ln -s ../../../etc "$$(echo out/nova/lib/*/site-packages)/etc"
	out/nova/bin/pytest tests/test_openstack_nova.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python -m benchmarks.run $(CASES) --output out/bench

bench-quick: $(READY)
	$(BIN)/python -m benchmarks.run --quick --output out/bench-quick

# Compares the working tree with a commit: make regression OLD=30966d9
regression: $(READY)
	$(BIN)/python -m benchmarks.regression $(or $(OLD),HEAD)

reference: $(READY)
	$(BIN)/python docs/write_reference.py

clean:
	rm -rf .venv .tools out dist

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet uv

$(READY): $(UV) pyproject.toml uv.lock
	$(UV) sync --quiet --compile-bytecode --frozen --all-extras --python .tools/bin/python
	@touch $@
