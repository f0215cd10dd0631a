# Every target installs the system packages that it needs, and writes only under .build/.
BUILD := $(CURDIR)/.build
CARGO_FLAGS := --manifest-path src/rust/Cargo.toml --locked
SHARED ?= ../shared
SUITE ?= trixie
TARGETS ?= demo test check

export PATH := $(PATH):$(HOME)/.cargo/bin
export CARGO_TARGET_DIR := $(BUILD)/cargo
export R_LIBS := $(BUILD)/library$(if $(R_LIBS),:$(R_LIBS))

.PHONY: demo rust-tests test browser lint conformance check debian arm dist bench document site install clean
.NOTPARALLEL:

demo: install needs-demo
	Rscript dev/demo.R .build/demo.png .build/report.html

# Compiles the Rust tests, and does not run them.
rust-tests: needs-build
	cargo test $(CARGO_FLAGS) --workspace --exclude smoothier --no-run

test: install needs-test
	cargo test $(CARGO_FLAGS) --workspace --exclude smoothier
	NOT_CRAN=true Rscript dev/test.R

# Opens a report in Chromium, and leaves its screenshots in .build/.
browser: install needs-demo needs-browser
	Rscript dev/browser-report.R .build/browser.html
	python3 dev/browser.py .build/browser.html

lint: install needs-lint
	cargo fmt --manifest-path src/rust/Cargo.toml --all --check
	cargo clippy $(CARGO_FLAGS) --workspace --all-targets -- -D warnings
	$$(R CMD config CC) $$(R CMD config --cppflags) -fsyntax-only -Wall -Wextra -Werror src/*.c
	Rscript dev/lint.R
	Rscript dev/layers.R
	shellcheck dev/*.sh .ci/run
	python3 dev/copyrights.py | diff inst/COPYRIGHTS -
	flake8 --max-line-length 100 bench dev
	mypy --ignore-missing-imports --disallow-untyped-defs --cache-dir "$(BUILD)/mypy" bench dev

conformance: install needs-test
	Rscript "$(SHARED)/conformance/check.R"
	for cases in files/cases.csv maps.rds ensembles.rds objects.rds meaning.R daily.R \
	    met.R verdicts.R store.R producers.R scales.R; do \
	  Rscript "$(SHARED)/conformance/check.R" --cases="$(SHARED)/conformance/$$cases" || exit; \
	done
	Rscript "$(SHARED)/conformance/check.R" --cases=dev/conformance-tables.R
	Rscript "$(SHARED)/conformance/faults.R"

check: needs-test needs-vignettes needs-check
	dev/check.sh "$$(dev/tarball.sh "$(BUILD)/check")" $(CHECK_FLAGS)

# Makes TARGETS in a bare root of the Debian release SUITE, with no R and no Rust. Needs root.
debian: needs-debian
	dev/debian.sh "$(BUILD)/debian-$(SUITE)" $(SUITE) $(TARGETS)

# Runs the crates' tests for ARM64, under emulation.
arm: needs-arm
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
	CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu" \
	  cargo test $(CARGO_FLAGS) --workspace --exclude smoothier --target aarch64-unknown-linux-gnu

dist: needs-vignettes
	dev/tarball.sh "$(BUILD)/dist"

# DATA names a folder that holds the ICP fields. ONLY names some sections of bench/run.R.
bench: install needs-bench
	test -x .build/python/bin/pip || python3 -m venv .build/python
	.build/python/bin/pip install --quiet -r bench/requirements.txt
	PYTHON=.build/python/bin/python DATA="$(DATA)" Rscript bench/run.R $(ONLY)

# Rewrites R/extendr-wrappers.R, NAMESPACE, man/ and inst/COPYRIGHTS.
document: needs-document
	python3 dev/copyrights.py >inst/COPYRIGHTS
	NOT_CRAN=true $(MAKE) install
	Rscript -e 'roxygen2::roxygenise(load_code = "source")'

site: install needs-vignettes needs-site
	Rscript dev/site.R "$(BUILD)/site"

install: needs-build
	mkdir -p .build/library
	R CMD INSTALL --library=.build/library --clean .

needs-%:
	@dev/needs.sh $*

clean:
	rm -rf .build
