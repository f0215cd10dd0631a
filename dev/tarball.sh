#!/usr/bin/env bash
# Usage: tarball.sh FOLDER. Builds the source package, with its crates, into FOLDER and prints its
# path. QUICK_BUILD=true leaves the crates out, so that installing it can reuse cargo's files.
set -euo pipefail

folder=$1
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
# R CMD build would copy all of .build/ before it ignored it.
mkdir "$stage/smoothier"
tar -c --exclude=./.build --exclude=./.git --exclude=./src/rust/target . | tar -x -C "$stage/smoothier"

(cd "$stage" && R CMD build smoothier >&2)

# The crates go in afterwards, so that the build for the vignettes can use cargo's cache.
built=$(ls "$stage"/*.tar.gz)
rm -rf "$stage/smoothier" "$folder"
tar -xzf "$built" -C "$stage"
[ "${QUICK_BUILD:-}" = true ] || dev/vendor.sh "$stage/smoothier"
mkdir -p "$folder"
tar -czf "$folder/$(basename "$built")" -C "$stage" smoothier
ls "$folder"/*.tar.gz
