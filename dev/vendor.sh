#!/usr/bin/env bash
# Usage: vendor.sh PACKAGE. Packs the crates and their licenses into a copy of the package, which
# then installs with no network. R CMD check warns of one that downloads them.
set -euo pipefail

cd "$1/src"
cargo vendor --quiet --locked --manifest-path rust/Cargo.toml vendor >/dev/null
tar -cJf rust/vendor.tar.xz vendor
rm -r vendor
