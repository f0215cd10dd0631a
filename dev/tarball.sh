#!/usr/bin/env bash
# Usage: tarball.sh FOLDER. Builds the source package, with its crates, into FOLDER and prints its
# path.
set -euo pipefail

folder=$1
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
# R CMD build would copy all of .build/ before it ignored it.
mkdir "$stage/smoothier"
tar -c --exclude=./.build --exclude=./.git --exclude=./src/rust/target . | tar -x -C "$stage/smoothier"
dev/vendor.sh "$stage/smoothier"

rm -rf "$folder"
mkdir -p "$folder"
(cd "$folder" && R CMD build "$stage/smoothier" >&2)
ls "$folder"/*.tar.gz
