#!/usr/bin/env bash
# Usage: check.sh TARBALL [FLAG...]. Runs R CMD check --as-cran, and fails on an error or a warning.
set -euo pipefail

cd "$(dirname "$1")"
# These checks need the network, and the PDF manual needs LaTeX.
export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false
# The build is a user's, with no cache, under the variable that GitHub's R actions set.
# QUICK_BUILD=true reuses cargo's files instead, since compiling is most of the check's time.
[ "${QUICK_BUILD:-}" = true ] || unset CARGO_TARGET_DIR
NOT_CRAN=true R CMD check --as-cran --no-manual "${@:2}" "$(basename "$1")"
status=$(grep '^Status:' smoothier.Rcheck/00check.log)
[[ ! $status =~ ERROR|WARNING ]]
